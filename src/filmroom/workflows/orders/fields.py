"""What an order can be told. Flags, form fields, JSON and column headings come from this table.

It imports nothing heavy, as `--help` reads it.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Field:
    name: str
    keyword: str
    label: str
    # Other headings of its column, divided by commas.
    synonyms: str = ""
    hint: str = ""

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


PATIENT = (
    Field(
        "patient_name",
        "PatientName",
        "Name",
        "patient, animal, animal name, pet, pet name, full name, horse, name of patient, "
        "tier, tiername, nom, nombre",
        "Rex, or Smith^Jane with the family first.",
    ),
    Field(
        "patient_id",
        "PatientID",
        "Patient ID",
        "id, pid, mrn, pat id, animal id, pet id, chart id, record id, medical record id, "
        "patient code, patienten id, tier id",
    ),
    Field(
        "species",
        "PatientSpeciesDescription",
        "Species",
        "animal type, pet type, tierart, espece",
        "For animals.",
    ),
    Field("breed", "PatientBreedDescription", "Breed", "rasse, raza"),
    Field(
        "owner",
        "ResponsiblePerson",
        "Owner",
        "owner name, client, client name, customer, guardian, besitzer, halter, proprietaire",
    ),
    Field(
        "birth_date",
        "PatientBirthDate",
        "Born",
        "dob, date of birth, date birth, birthday, born on, "
        " geburtsdatum, date de naissance, fecha de nacimiento",
        "Year first: 2021-03-31.",
    ),
    Field("sex", "PatientSex", "Sex", "gender, sex neuter, sex neutered, geschlecht, sexe, sexo"),
    Field(
        "neutered",
        "PatientSexNeutered",
        "Neutered",
        "spayed, desexed, altered, castrated, spayed neutered, neuter status, kastriert",
    ),
    Field("microchip", "OtherPatientIDsSequence", "Microchip", "chip, chip id, microchip id"),
    Field("issuer", "IssuerOfPatientID", "Issuer of the ID"),
    Field("owner_role", "ResponsiblePersonRole", "Role of the owner", hint="Default: owner."),
    Field("organization", "ResponsibleOrganization", "Responsible organisation"),
)
REQUEST = (
    Field(
        "procedure",
        "RequestedProcedureDescription",
        "Procedure",
        "description, exam, examination, study, study description, procedure description, "
        "requested procedure, exam description, procedure name, exam name, exam type, study type, "
        "procedure type, requested exam, service, untersuchung, examen",
        "Such as Thorax, two views.",
    ),
    Field("modality", "Modality", "Modality", "modalitat", "Default: DX."),
    Field(
        "station",
        "ScheduledStationAETitle",
        "Station",
        "stations, ae, aet, ae title, station ae, station aet, station ae title, device",
        "Device names or AE titles, divided by commas.",
    ),
    Field(
        "date",
        "ScheduledProcedureStepStartDate",
        "Date",
        "scheduled, start, scheduled start, starts at, when, appointment, appt, order date, "
        "scheduled at, scheduled for, scheduled on, datum, termin, fecha",
        "Default: today.",
    ),
    Field(
        "time",
        "ScheduledProcedureStepStartTime",
        "Time",
        "zeit, uhrzeit, heure, hora",
    ),
    Field(
        "referrer",
        "ReferringPhysicianName",
        "Referring vet or doctor",
        "referring vet, referring physician, referring doctor, referring veterinarian, "
        "referring physician name, referring, ref vet, ref physician, ref doctor, "
        "referred by, vet, veterinarian, doctor, physician, clinician, dentist, provider, tierarzt",
    ),
    Field("weight", "PatientWeight", "Weight", "body weight, wt, gewicht, poids", "In kg."),
    Field("accession", "AccessionNumber", "Accession number", "acc, acc id, order, order id"),
    Field("priority", "RequestedProcedurePriority", "Priority", "urgency"),
    Field(
        "reason",
        "ReasonForTheRequestedProcedure",
        "Reason",
        "indication, reason for exam, reason for study, reason for visit",
    ),
    Field("comments", "RequestedProcedureComments", "Comments", "comment, notes, note, remarks"),
)
# What other systems send, and nobody types.
RARE = (
    Field("study_uid", "StudyInstanceUID", "Study Instance UID"),
    Field("procedure_id", "RequestedProcedureID", "Requested procedure ID"),
    Field("requester", "RequestingPhysician", "Requesting physician", "requested by"),
    Field("step_id", "ScheduledProcedureStepID", "Step ID", "sps id"),
    Field("step", "ScheduledProcedureStepDescription", "Step description", "sps description"),
    Field("performer", "ScheduledPerformingPhysicianName", "Performing physician"),
    Field("station_name", "ScheduledStationName", "Station name"),
    Field("location", "ScheduledProcedureStepLocation", "Location", "room"),
)
ALL = (*PATIENT, *REQUEST, *RARE)
BY_NAME = {field.name: field for field in ALL}
