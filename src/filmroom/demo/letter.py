"""A referral letter, as a PDF."""

from collections.abc import Iterator
from io import BytesIO

from filmroom.demo.modalities import document
from filmroom.demo.records import INSTITUTION, Animal, Attributes, Case

_TEXT = """Dear colleague,

Thank you for seeing {name}, whose heart murmur we first heard a year ago. It is now
louder (grade 4 of 6, left apical, systolic). She eats well, does not cough, and breathes
22 times a minute when asleep. She takes no medication.

Today's radiographs are enclosed with last year's. The cardiac silhouette has grown, and
the lungs are clear. Please measure the vertebral heart score on both, and advise on
echocardiography and treatment.

Yours sincerely,
Sample Vet"""


def referral(case: Case) -> Iterator[Attributes]:
    from reportlab.lib.pagesizes import A4
    from reportlab.pdfgen.canvas import Canvas

    study, patient, file = case.study, case.study.patient, BytesIO()
    assert isinstance(patient, Animal)
    # `invariant` leaves out the time of writing, so that the bytes are always the same.
    page = Canvas(file, pagesize=A4, invariant=True, pageCompression=0)
    page.setTitle(case.description)
    page.setAuthor(INSTITUTION)
    text = page.beginText(72, A4[1] - 90)
    facts = (
        f"{INSTITUTION}, {study.began:%Y-%m-%d}\n\n"
        f"Patient: {patient.name}, {patient.breed_name}, born {patient.born}\n"
        f"Weight: {study.kilograms} kg\n"
        f"Owner: {patient.owner}\n "
    )
    for font, size, lines in (
        ("Helvetica-Bold", 20, case.description),
        ("Helvetica", 11, facts),
        ("Helvetica", 11, _TEXT.format(name=patient.name)),
        ("Helvetica-Bold", 11, "\nSYNTHETIC: this patient, owner and letter are made up."),
    ):
        text.setFont(font, size, leading=1.5 * size)
        text.textLines(lines.split("\n"))
    page.drawText(text)
    page.save()
    yield document(file.getvalue(), case.description)
