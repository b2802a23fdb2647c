import type { Plugin } from 'vitest/config'
import { isBuildFolder } from '../discovery.ts'
import { defaultTimeoutMs, resolveOptions, type TsmiriOptions } from '../options.ts'
import { distPattern } from '../package-files.ts'
import { RustProject } from './project.ts'

/** Makes each `#[test]` of each crate and bundle that it finds a test case. */
export function tsmiri(options: TsmiriOptions = {}): Plugin {
  // A wrong option is reported with the config file's own line.
  resolveOptions(options)
  let rust: RustProject | undefined

  return {
    name: 'tsmiri',
    enforce: 'pre',

    config: ({ test, server }) => ({
      // `null` means that the user has turned the watcher off.
      ...(server?.watch !== null && {
        server: { watch: { ignored: [(path: string) => path.endsWith('target') && isBuildFolder(path)] } },
      }),
      test: {
        testTimeout: test?.testTimeout ?? defaultTimeoutMs,
        // Also where the package is linked: Node loads it faster than Vite does.
        server: { deps: { external: [distPattern()] } },
      },
    }),

    async configureVitest(context) {
      const project = new RustProject(context.vitest, context.project, options)
      rust = project
      // What a Rust file stands for depends on more than its own text.
      const { defineCacheKeyGenerator } = context as {
        defineCacheKeyGenerator?: typeof context.experimental_defineCacheKeyGenerator
      }
      const defineKey = defineCacheKeyGenerator ?? context.experimental_defineCacheKeyGenerator
      defineKey(({ id }) => (project.owns(id) ? false : undefined))
      context.vitest.onClose(() => project.close())
      await project.start()
    },

    resolveId: (id) => rust?.resolveId(id),

    load: (id) => rust?.load(id),

    // Vitest restarts the server, without closing itself, when the config changes.
    closeBundle: () => rust?.close(),
  }
}
