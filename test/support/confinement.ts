/** Puts one command in hard circumstances, which end with it and touch no other process. */
import { spawnSync } from 'node:child_process'

// The command may have a PATH of its own, so none is relied on.
const inOwnNamespace = (kind: string) => ['/usr/bin/unshare', '--map-root-user', kind]

/** Root may write anywhere, unless it gives up that right. */
export const heedingPermissions: readonly string[] =
  process.getuid?.() === 0 ? ['setpriv', '--bounding-set=-dac_override', '--inh-caps=-dac_override'] : []

export const withoutNetwork: readonly string[] = inOwnNamespace('--net')

/** `folder` is an empty disk of this size. What the command leaves on it is copied to `remains`. */
export function onSmallDisk(folder: string, kilobytes: number, remains: string): readonly string[] {
  const script = `
    folder=$1 size=$2 remains=$3
    shift 3
    command -p mount -t tmpfs -o "size=$size" tmpfs "$folder" || exit 125
    "$@"
    status=$?
    command -p cp -a "$folder/." "$remains"
    exit $status`
  return [...inOwnNamespace('--mount'), '/bin/sh', '-c', script, 'sh', folder, `${kilobytes}k`, remains]
}

/** Namespaces are Linux's, and a container may forbid them. */
export function isAvailable(confinement: readonly string[]): boolean {
  const [program, ...args] = [...confinement, 'true']
  return spawnSync(program, args).status === 0
}
