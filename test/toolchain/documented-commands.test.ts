import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { globSync } from 'glob'
import { expect, test } from 'vitest'
import { manifest, temporaryFolder, tsmiri } from '../support/command.ts'
import { repository } from '../support/project.ts'

const pages = ['setup', 'coming-from-miri', 'ci'].map((name) =>
  readFileSync(join(repository, `docs/${name}.md`), 'utf8'),
)
const blocks = (language: string) =>
  [...pages.join('\n').matchAll(new RegExp(`\`\`\`${language}\\n(.*?)\`\`\``, 'gs'))].map((match) => match[1])

test('the commands, Rust and TOML of the pages on set-up, Miri and CI work in a small project', async () => {
  const cwd = temporaryFolder({
    'Cargo.toml': manifest('demo', `[lib]\ndoctest = false\n${blocks('toml').join('\n')}`),
    'src/lib.rs': `#[test]\nfn pop() {}\n${blocks('rust').join('\n')}`,
    'src/bin/server.rs': 'fn main() {}',
    'demo.rs': 'fn main() {}',
  })
  const commands = pages.flatMap((page) =>
    [...page.matchAll(/npx tsmiri ([^`\n]+)/g)].map((match) => match[1]),
  )
  expect(commands.length).toBeGreaterThan(10)
  for (const command of new Set(commands)) {
    const words = command.replace(/\$\{\{.*?\}\}/, '1').split(' ')
    const args = words.flatMap((word) => (word.includes('*') ? globSync(word, { cwd }) : word))
    const { exitCode, stderr } = await tsmiri(args, { cwd })
    expect(exitCode, `tsmiri ${command}\n${stderr}`).toBe(0)
  }
})
