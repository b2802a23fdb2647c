const { loadRust } = require('vitest-environment-tsmiri')

test.each(['use_after_free', 'leak', 'panic'])('%s', async (name) => {
  const run = await (await loadRust('bundles/failing.mirb')).run(`findings::${name}`)
  expect(run).not.toRunClean()
  expect(run).toMatchSnapshot()
})
