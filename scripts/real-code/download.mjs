import { spawnSync } from 'node:child_process'
import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { stringify as toToml } from 'smol-toml'
import { fail, workFolder } from './run-tests.mjs'

/** Has cargo download the crate, and returns the folder that it is unpacked in. */
export function download({ name, version }, cargo) {
  const folder = join(workFolder, 'download')
  mkdirSync(folder, { recursive: true })
  const manifest = {
    package: { name: 'download', edition: '2024' },
    lib: { path: 'lib.rs' },
    dependencies: { [name]: `=${version}` },
    workspace: {},
  }
  writeFileSync(join(folder, 'Cargo.toml'), toToml(manifest))
  const { status, stdout, stderr } = spawnSync(cargo, ['metadata', '--format-version=1'], {
    cwd: folder,
    encoding: 'utf8',
    maxBuffer: Number.POSITIVE_INFINITY,
  })
  if (status !== 0) fail(`could not download ${name} ${version}\n${stderr}`)
  const found = JSON.parse(stdout).packages.find((item) => item.name === name && item.version === version)
  return dirname(found.manifest_path)
}
