/** Turns outcomes into text. */
export { primaryFrame, stackOf, userFrames } from './frames.ts'
export { type Reported, type ReportOptions, renderDiagnostic, renderReport } from './report.ts'
export { renderSnapshot } from './snapshot.ts'
export { count, sanitize, sanitizeLine, shellCommand } from './text.ts'
