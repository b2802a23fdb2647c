/** Path normalisation, as in Microsoft's "File path formats on Windows systems". It touches no file. */

/** Since Windows 11, only `NUL` names a device when it follows a directory. */
const deviceName = /^(CON|PRN|AUX|NUL|COM[1-9]|LPT[1-9])$/i
/** A drive, a share, or the namespace of devices. `..` never leaves it. */
const root = /^(?:[A-Za-z]:(?=\\)|\\\\[.?](?=\\|$)|\\\\[^\\]*(?:\\+[^\\]+)?)/

function absolute(path: string, currentDirectory: () => string): string {
  if (root.test(path)) return path
  const current = currentDirectory()
  const drive = /^[A-Za-z]:/.exec(path)?.[0]
  if (!drive) return path.startsWith('\\') ? current.slice(0, 2) + path : `${current}\\${path}`
  const isCurrentDrive = current.toUpperCase().startsWith(drive.toUpperCase())
  return `${isCurrentDrive ? current : drive}\\${path.slice(2)}`
}

export function fullPath(given: string, currentDirectory: () => string): string {
  if (given.startsWith('\\\\?\\')) return given
  if (deviceName.test(given)) return `\\\\.\\${given}`
  const path = absolute(given.replaceAll('/', '\\'), currentDirectory)
  const start = root.exec(path)?.[0] ?? ''
  const isOnDrive = start.endsWith(':')
  const parts: string[] = []
  for (const part of path.slice(start.length).split('\\')) {
    if (part === '..') parts.pop()
    else if (part !== '' && part !== '.') parts.push(part.replace(/(?<!\.)\.$/, ''))
  }
  const last = parts.at(-1)
  if (isOnDrive && last?.toUpperCase() === 'NUL') return `\\\\.\\${last}`
  const joined = [start, ...parts].join('\\')
  if (path.endsWith('\\') || (isOnDrive && last === undefined)) return `${joined}\\`
  return last === undefined ? joined : joined.replace(/[. ]+$/, '')
}
