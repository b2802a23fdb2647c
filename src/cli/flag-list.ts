import { Help } from 'commander'
import { flagGroups, flagUsage } from '../runner/flags-table.ts'

export function printFlags(): void {
  const width = Math.min(process.stdout.columns || 100, 100) - 6
  for (const [title, flags] of Object.entries(flagGroups)) {
    const entries = flags.map(
      (flag) => `  ${flagUsage(flag)}\n${new Help().boxWrap(flag.summary, width).replace(/^/gm, '      ')}`,
    )
    console.log(`${title}:\n${entries.join('\n')}\n`)
  }
}
