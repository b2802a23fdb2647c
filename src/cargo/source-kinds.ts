/** What a path names, by its ending. Case is ignored, as the file systems of macOS and Windows ignore it. */

export const isRustFile = (path: string): boolean => /\.rs$/i.test(path)
export const isBundle = (path: string): boolean => /\.mirb$/i.test(path)
