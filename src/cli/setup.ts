import { ensureToolchain } from '../cargo/setup/toolchain.ts'
import type { SetupRoute } from '../cargo/types.ts'
import { precompileScripts } from '../launch/precompile.ts'
import { Terminal, type TerminalOptions } from './terminal.ts'

interface SetupCommandOptions extends TerminalOptions {
  target?: string[]
  route?: SetupRoute
  printCompiler?: boolean
  printSysroot?: boolean
}

export async function setup(options: SetupCommandOptions): Promise<void> {
  const terminal = new Terminal(options)
  for (const target of options.target ?? [undefined]) {
    const toolchain = await terminal.withProgress((listeners) =>
      ensureToolchain({ ...listeners, route: options.route, target }),
    )
    terminal.status('Ready', `${toolchain.target}, with ${toolchain.compiler.version}`)
    if (options.printCompiler) console.log(JSON.stringify(toolchain.compiler, null, 2))
    if (options.printSysroot) console.log(toolchain.sysroot)
  }
  precompileScripts()
}
