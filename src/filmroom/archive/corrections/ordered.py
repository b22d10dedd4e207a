"""Orders are kept as they were placed, and read with their patient's corrections."""

from dataclasses import replace

from filmroom.archive.corrections.log import Plan
from filmroom.archive.corrections.stamp import IDENTITY, OWNER, SEX
from filmroom.archive.identity import NO_NAME, patient_key, stand_in_id
from filmroom.archive.order import Order


def key_of(order: Order) -> str:
    """Of the patient that its images will name."""
    return patient_key({name: order.text(name) for name in (*IDENTITY, OWNER, "StudyInstanceUID")})


def renamed(plan: Plan, order: Order) -> Order:
    """With the name, ID, birth date and sex that an edit or a merge has given its patient."""
    root = plan.root(key := key_of(order))
    if root not in plan.bases or (root == key and root not in plan.edits):
        return order
    edits = plan.edits.get(root, {})
    now = plan.bases[root] | edits
    values = {name: now[name] for name in IDENTITY}
    values["PatientName"] = values["PatientName"] or NO_NAME
    values["PatientID"] = values["PatientID"] or stand_in_id(root, values)
    if SEX in edits or (root != key and now[SEX]):
        values[SEX] = now[SEX]
    changed = {name: text for name, text in values.items() if text != order.text(name)}
    result = replace(order, fields=order.fields | changed)
    # Whatever the worklist says must lead the images back to this patient.
    return result if plan.root(key_of(result)) == root else order
