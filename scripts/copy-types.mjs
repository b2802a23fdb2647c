// The CommonJS entry points have the same declarations, in a folder that tells TypeScript their format.
import { cpSync, rmSync, writeFileSync } from 'node:fs'

const folder = new URL('../dist/types-cjs/', import.meta.url)
rmSync(folder, { recursive: true, force: true })
cpSync(new URL('../dist/types/', import.meta.url), folder, { recursive: true })
writeFileSync(new URL('package.json', folder), '{ "type": "commonjs" }\n')

// The preset module is the default export of `./jest`, as a whole.
const preset =
  "import { tsmiri } from './public/jest.js'\n\ndeclare const preset: ReturnType<typeof tsmiri>\nexport = preset\n"
writeFileSync(new URL('jest-preset.d.ts', folder), preset)
