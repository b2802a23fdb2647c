import { join } from 'node:path'
import { packageFolder } from '../cargo/folders.ts'

/** A built file of this package, with forward slashes as Vite and Jest's patterns want them. */
export function distFile(name: string): string {
  return join(packageFolder(), 'dist', name).replaceAll('\\', '/')
}

/** Matches the paths of all those files. */
export function distPattern(): RegExp {
  return new RegExp(`^${distFile('').replace(/[.*+?^${}()|[\]\\]/g, '\\$&')}/`)
}
