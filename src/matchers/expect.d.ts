// Loads the types that register.ts adds to. This file is not published, so a Vitest project needs no Jest.
import 'expect'
