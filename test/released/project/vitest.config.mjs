import { tsmiri } from 'vitest-environment-tsmiri/plugin'

export default {
  plugins: [
    tsmiri({
      include: ['bundles/failing.mirb'],
      cache: false,
      jobs: 1,
      overrides: [
        { test: '*', ignore: true },
        { test: 'passing::expects_a_finding', ignore: false },
        { test: /::abort$/, ignore: false, expect: { outcome: 'abort', snapshot: true } },
      ],
    }),
  ],
  test: { include: ['in-vitest.mjs'] },
}
