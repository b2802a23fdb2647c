import { tsmiri } from '../plugin/jest/preset.ts'

export type { TsmiriOptions } from '../plugin/options.ts'
export { tsmiri }

export default tsmiri()
