"""Valid images, with many of the optional modules and conditional attributes."""

from conformance.writing import Raw
from pydicom import uid

STUDY, IMAGE_SERIES, IMAGE, FRAME_OF_REFERENCE = "2.25.1001", "2.25.1002", "2.25.1003", "2.25.1004"


def code(value, meaning, scheme="SCT"):
    return [{"CodeValue": value, "CodingSchemeDesignator": scheme, "CodeMeaning": meaning}]


def reference(sop_class=uid.DigitalXRayImageStorageForPresentation, instance=IMAGE):
    return {"ReferencedSOPClassUID": sop_class, "ReferencedSOPInstanceUID": instance}


def composite(sop_class, modality):
    return {
        "FileMetaInformationVersion": b"\0\1",
        "MediaStorageSOPClassUID": sop_class,
        "MediaStorageSOPInstanceUID": "2.25.2001",
        "TransferSyntaxUID": uid.ExplicitVRLittleEndian,
        "ImplementationClassUID": "2.25.9",
        "SpecificCharacterSet": "ISO_IR 192",
        "SOPClassUID": sop_class,
        "SOPInstanceUID": "2.25.2001",
        "TimezoneOffsetFromUTC": "+0100",
        "PatientName": "Müller^Jo",
        "PatientID": "P-1",
        "PatientBirthDate": "20160229",
        "PatientSex": "F",
        "PatientAge": "009Y",
        "PatientWeight": "31.5",
        "StudyInstanceUID": STUDY,
        "StudyDate": "20260102",
        "StudyTime": "103000.25",
        "StudyID": "1",
        "AccessionNumber": "A-1",
        "ReferringPhysicianName": "Doe^Jane",
        "Modality": modality,
        "SeriesInstanceUID": "2.25.2002",
        "SeriesNumber": "1",
        "InstanceNumber": "1",
        "Manufacturer": "Filmroom",
    }


ANIMAL = {
    "PatientSpeciesCodeSequence": code("448771007", "Canis lupus familiaris"),
    "PatientBreedDescription": "Beagle",
    "PatientBreedCodeSequence": [],
    "BreedRegistrationSequence": [
        {
            "BreedRegistrationNumber": "77",
            "BreedRegistryCodeSequence": code("109200", "America Kennel Club", "DCM"),
        }
    ],
    "ResponsiblePerson": "Müller^Ann",
    "ResponsiblePersonRole": "OWNER",
    "ResponsibleOrganization": "",
    "PatientSexNeutered": "ALTERED",
}


def pixels(stored=12, photometric="MONOCHROME2"):
    return {
        "SamplesPerPixel": 1,
        "PhotometricInterpretation": photometric,
        "Rows": 4,
        "Columns": 6,
        "BitsAllocated": 16,
        "BitsStored": stored,
        "HighBit": stored - 1,
        "PixelRepresentation": 0,
        "PixelData": bytes(48),
    }


_DIGITAL_X_RAY = pixels() | {
    "ImageType": ["ORIGINAL", "PRIMARY", ""],
    "PixelIntensityRelationship": "LOG",
    "PixelIntensityRelationshipSign": -1,
    "RescaleIntercept": "0",
    "RescaleSlope": "1",
    "RescaleType": "US",
    "PresentationLUTShape": "IDENTITY",
    "LossyImageCompression": "00",
    "BurnedInAnnotation": "NO",
    "DetectorType": "SCINTILLATOR",
    "ImagerPixelSpacing": ["0.1", "0.1"],
    "AcquisitionContextSequence": [],
}

DX = (
    composite(uid.DigitalXRayImageStorageForPresentation, "DX")
    | ANIMAL
    | _DIGITAL_X_RAY
    | {
        "PresentationIntentType": "FOR PRESENTATION",
        "AnatomicalOrientationType": "QUADRUPED",
        "PatientOrientation": ["CD", "V"],
        "ImageLaterality": "U",
        "BodyPartExamined": "CHEST",
        "AnatomicRegionSequence": code("816094009", "Chest"),
        "ViewCodeSequence": code("399198007", "Right lateral"),
        "PositionerType": "COLUMN",
        "AcquisitionDateTime": "20260102103000.5+0100",
        "ImageComments": "Two\r\nlines",
        "WindowCenter": "2048",
        "WindowWidth": "4096",
        "PixelSpacing": ["0.09", "0.09"],
        "PixelSpacingCalibrationType": "FIDUCIAL",
        "PixelSpacingCalibrationDescription": "Ball",
        "FieldOfViewShape": "RECTANGLE",
        "FieldOfViewOrigin": ["0", "0"],
        "FieldOfViewRotation": "90",
        "FieldOfViewHorizontalFlip": "NO",
        "CollimatorShape": "RECTANGULAR",
        "CollimatorLeftVerticalEdge": "1",
        "CollimatorRightVerticalEdge": "6",
        "CollimatorUpperHorizontalEdge": "1",
        "CollimatorLowerHorizontalEdge": "4",
        "KVP": "70",
        "Grid": "FIXED",
        "AcquisitionContextSequence": [
            {
                "ValueType": "CODE",
                "ConceptNameCodeSequence": code("130324", "Functional condition", "DCM"),
                "ConceptCodeSequence": code("14910006", "Inspiration"),
            }
        ],
        "RequestAttributesSequence": [
            {"RequestedProcedureID": "R1", "ScheduledProcedureStepID": "S1"}
        ],
        "IssuerOfAccessionNumberSequence": [
            {"UniversalEntityID": "2.25.5", "UniversalEntityIDType": "ISO"}
        ],
        "(0009,0010)": Raw(b"FILMROOM", "LO"),
        "(0009,1001)": Raw(b"20260102", "DA"),
    }
)

INTRA_ORAL = (
    composite(uid.DigitalIntraOralXRayImageStorageForProcessing, "IO")
    | _DIGITAL_X_RAY
    | {
        "PresentationIntentType": "FOR PROCESSING",
        "PhotometricInterpretation": "MONOCHROME1",
        "PresentationLUTShape": "INVERSE",
        "PatientOrientation": ["A", "F"],
        "ImageLaterality": "R",
        "PositionerType": "NONE",
        "AnatomicRegionSequence": code("70925003", "Maxilla"),
        "PrimaryAnatomicStructureSequence": code(
            "865995000", "Permanent maxillary right first molar tooth"
        ),
        "LossyImageCompression": "01",
        "LossyImageCompressionRatio": "5",
        "IconImageSequence": [pixels(8) | {"BitsAllocated": 8, "PixelData": Raw(bytes(24), "OB")}],
        "PatientIdentityRemoved": "YES",
        "DeidentificationMethod": "Names replaced",
        "DeviceSequence": [
            code("102304005", "Measuring ruler")[0]
            | {"DeviceDiameter": "2", "DeviceDiameterUnits": "MM"}
        ],
    }
)

CR = (
    composite(uid.ComputedRadiographyImageStorage, "CR")
    | pixels()
    | {
        "ImageType": ["DERIVED", "PRIMARY"],
        "BodyPartExamined": "KNEE",
        "Laterality": "L",
        "ViewPosition": "AP",
        "PatientOrientation": ["L", "F"],
        "CassetteOrientation": "PORTRAIT",
        "RescaleIntercept": "0",
        "RescaleSlope": "1",
        "RescaleType": "US",
        "VOILUTSequence": [{"LUTDescriptor": [2, 0, 16], "LUTData": b"\0\0\xff\xff"}],
        "ShutterShape": "CIRCULAR",
        "CenterOfCircularShutter": ["2", "3"],
        "RadiusOfCircularShutter": "2",
        "ContrastBolusAgent": "",
        "ContrastBolusVolume": "5",
        "SourceImageSequence": [reference() | {"SpatialLocationsPreserved": "YES"}],
        "ClinicalTrialSponsorName": "Sponsor",
        "ClinicalTrialProtocolID": "T1",
        "ClinicalTrialProtocolName": "",
        "ClinicalTrialSiteID": "",
        "ClinicalTrialSiteName": "",
        "ClinicalTrialSubjectID": "7",
        "(6000,0010)": 4,
        "(6000,0011)": 4,
        "(6000,0040)": "G",
        "(6000,0050)": [1, 1],
        "(6000,0100)": 1,
        "(6000,0102)": 0,
        "(6000,3000)": bytes(2),
    }
)

PET = (
    composite(uid.PositronEmissionTomographyImageStorage, "PT")
    | pixels(16)
    | {
        "ImageType": ["ORIGINAL", "PRIMARY"],
        "BodyPartExamined": "HEART",
        "SeriesDate": "20260102",
        "SeriesTime": "103000",
        "AcquisitionDate": "20260102",
        "AcquisitionTime": "103000",
        "Units": "BQML",
        "CountsSource": "EMISSION",
        "SeriesType": ["WHOLE BODY", "IMAGE"],
        "NumberOfSlices": 1,
        "CorrectedImage": ["DECY", "ATTN"],
        "DecayCorrection": "START",
        "DecayFactor": "1.00633",
        "CollimatorType": "NONE",
        "RadiopharmaceuticalInformationSequence": [
            {
                "RadionuclideCodeSequence": code("77004003", "^18^Fluorine"),
                "RadiopharmaceuticalStartDateTime": "20260102093000",
                "RadionuclideTotalDose": "3.7e8",
                "RadionuclideHalfLife": "6586.2",
            }
        ],
        "PatientOrientationCodeSequence": code("102538003", "recumbent"),
        "PatientGantryRelationshipCodeSequence": code("102540008", "headfirst"),
        "FrameOfReferenceUID": FRAME_OF_REFERENCE,
        "PositionReferenceIndicator": "",
        "PixelSpacing": ["4", "4"],
        "ImageOrientationPatient": ["1", "0", "0", "0", "1", "0"],
        "ImagePositionPatient": ["0", "0", "0"],
        "SliceThickness": "3",
        "RescaleIntercept": "0",
        "RescaleSlope": "0.5",
        "FrameReferenceTime": "60000",
        "ImageIndex": 1,
        "ActualFrameDuration": "120000",
    }
)

GATED_PET = PET | {
    "SeriesType": ["GATED", "REPROJECTION"],
    "ReprojectionMethod": "SUM",
    "NumberOfRRIntervals": 1,
    "NumberOfTimeSlots": 8,
    "BeatRejectionFlag": "N",
    "TriggerTime": "0",
    "FrameTime": "100",
}
