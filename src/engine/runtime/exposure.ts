/** Casts between pointers and integers. */
import { unsupported } from '../finding.ts'
import { type Provenance, WILDCARD } from '../memory/pointer.ts'
import { machine } from './machine.ts'

export function exposeProvenance(provenance: Provenance | null): void {
  if (machine.options.provenance !== 'strict') machine.memory.expose(provenance)
}

function castWarning(): { given: boolean } {
  return { given: false }
}

/** The provenance of a pointer that is cast from an integer. */
export function provenanceOfCast(): Provenance {
  const mode = machine.options.provenance
  if (mode === 'strict') {
    throw unsupported('an integer is cast to a pointer, which strict provenance forbids', {
      help: ['derive the pointer from another with `with_addr`, or use `ptr::without_provenance`'],
    })
  }
  const warning = machine.state(castWarning)
  if (mode === 'default' && !warning.given) {
    warning.given = true
    machine.diagnose(
      'warning',
      'an integer is cast to a pointer, so some pointer bugs may be missed; `-Zmiri-permissive-provenance` accepts this',
      true,
    )
  }
  return WILDCARD
}
