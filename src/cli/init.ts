import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import packageJson from '../../package.json' with { type: 'json' }
import { UsageError } from './exit.ts'

const configuration = `import { defineConfig } from 'vitest/config'
import { tsmiri } from '${packageJson.name}/plugin'

export default defineConfig({ plugins: [tsmiri()] })
`

const newPackage = {
  private: true,
  scripts: { test: 'vitest --environment tsmiri' },
  devDependencies: {
    vitest: `^${packageJson.devDependencies.vitest}`,
    [packageJson.name]: `^${packageJson.version}`,
  },
}

/** Writes the files that are missing, and says what to add to those that are not. */
export function init(folder: string): void {
  const manifestPath = join(folder, 'Cargo.toml')
  if (!existsSync(manifestPath))
    throw new UsageError(`there is no ${manifestPath}; run \`tsmiri init\` in a crate or workspace`)
  const read = (name: string) =>
    existsSync(join(folder, name)) ? readFileSync(join(folder, name), 'utf8') : undefined
  const create = (name: string, text: string) => {
    writeFileSync(join(folder, name), text, { flag: 'wx' })
    console.log(`Wrote ${join(folder, name)}`)
  }
  const advise = (advice: string, lines: string) =>
    console.log(`\n${advice}\n\n${lines.trimEnd().replace(/^(?=.)/gm, '    ')}`)

  const existingPackage = read('package.json')
  const existingConfiguration = readdirSync(folder).find((name) =>
    /^vite(st)?\.config\.[cm]?[jt]s$/.test(name),
  )
  if (existingPackage === undefined) create('package.json', `${JSON.stringify(newPackage, null, 2)}\n`)
  if (existingConfiguration === undefined) create('vitest.config.mts', configuration)
  else if (!read(existingConfiguration)?.includes(packageJson.name)) {
    advise(`${existingConfiguration} is left as it is. Add the plugin to it:`, configuration)
  }

  const manifest = read('Cargo.toml') ?? ''
  if (!manifest.includes('cfg(tsmiri)')) {
    const table =
      /^\s*\[workspace[\].]/m.test(manifest) && !/^\s*\[package\]/m.test(manifest)
        ? 'workspace.lints.rust'
        : 'lints.rust'
    const lines = `[${table}]\nunexpected_cfgs = { level = "warn", check-cfg = ["cfg(tsmiri)"] }`
    advise(
      'If you use `cfg(tsmiri)`, add this to Cargo.toml, so that ordinary builds do not warn of it:',
      lines,
    )
  }
  const isListed = existingPackage === undefined || existingPackage.includes(packageJson.name)
  advise(
    'Then run:',
    `npm install${isListed ? '' : ` --save-dev vitest ${packageJson.name}`}\nnpx vitest --environment tsmiri`,
  )
}
