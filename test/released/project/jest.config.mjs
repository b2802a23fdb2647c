import { tsmiri } from 'vitest-environment-tsmiri/jest'

export default { ...tsmiri({ cache: false, jobs: 1 }), testMatch: ['**/in-jest.cjs'] }
