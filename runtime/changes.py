"""Finding the few slots in which two images differ, without a Python loop over all of them."""

from array import array

_ONE_UNLESS_ZERO = bytes([0] + [1] * 255)


def changed_slots(old: "array[int]", new: "array[int]") -> list[int]:
    """In rising order. The images must be of one length."""
    a, b = old.tobytes(), new.tobytes()
    if a == b:
        return []
    differs = (int.from_bytes(a) ^ int.from_bytes(b)).to_bytes(len(a)).translate(_ONE_UNLESS_ZERO)
    slots, at = [], differs.find(1)
    while at >= 0:
        slots.append(slot := at // new.itemsize)
        at = differs.find(1, (slot + 1) * new.itemsize)
    return slots
