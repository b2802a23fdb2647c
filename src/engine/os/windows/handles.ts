/** The process's table of handles to kernel objects. */
import type { Int } from '../../../bundle/ids.ts'
import { wrap } from '../../numeric/int.ts'
import type { Machine } from '../../runtime/machine.ts'

export const INVALID_HANDLE = -1
export const CURRENT_PROCESS = -1
export const CURRENT_THREAD = -2

export interface KernelObject {
  readonly kind: string
  /** Runs when its last handle closes. */
  close?(): void
}

/** A handle arrives signed or not, as the program declared it. */
export function signedHandle({ target }: Machine, handle: Int): number {
  return Number(wrap(handle, target.pointerSize * 8, true))
}

class HandleTable {
  private readonly objects = new Map<Int, KernelObject>()
  private readonly counts = new Map<KernelObject, number>()
  /** Handles are multiples of 4. None is used twice, so that a stale one is always caught. */
  private last = 0

  add(object: KernelObject): number {
    this.last += 4
    this.objects.set(this.last, object)
    this.counts.set(object, (this.counts.get(object) ?? 0) + 1)
    return this.last
  }

  get(handle: Int): KernelObject | undefined {
    return this.objects.get(handle)
  }

  wasClosed(handle: Int): boolean {
    return handle > 0 && handle <= this.last && Number(handle) % 4 === 0 && !this.objects.has(handle)
  }

  /** False if it is not open. */
  close(handle: Int): boolean {
    const object = this.objects.get(handle)
    if (!object) return false
    this.objects.delete(handle)
    const left = (this.counts.get(object) as number) - 1
    if (left > 0) {
      this.counts.set(object, left)
    } else {
      this.counts.delete(object)
      object.close?.()
    }
    return true
  }
}

const handleTable = () => new HandleTable()

export function handles(machine: Machine): HandleTable {
  return machine.state(handleTable)
}
