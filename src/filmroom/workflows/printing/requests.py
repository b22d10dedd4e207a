"""What a printer is told of a session, a film and an image (PS3.4 section H.4)."""

from pydicom.dataset import Dataset

from filmroom.dicom import uids
from filmroom.film.options import Options
from filmroom.film.raster import BoxPixels
from filmroom.net.print_client import attributes_of


def film_session(options: Options) -> Dataset:
    return attributes_of(
        NumberOfCopies=options.copies,
        PrintPriority=options.priority,
        MediumType=options.medium,
        FilmDestination=options.destination,
        FilmSessionLabel=options.label,
    )


def film_box(options: Options, session: str, annotation_format: str) -> Dataset:
    owner = attributes_of(ReferencedSOPClassUID=uids.FILM_SESSION, ReferencedSOPInstanceUID=session)
    return attributes_of(
        ImageDisplayFormat=options.format,
        AnnotationDisplayFormatID=annotation_format,
        FilmOrientation="LANDSCAPE" if options.landscape else "PORTRAIT",
        FilmSizeID=options.film,
        MagnificationType=options.magnification,
        SmoothingType=options.smoothing,
        BorderDensity=options.border_density,
        EmptyImageDensity=options.empty_density,
        MinDensity=options.min_density,
        MaxDensity=options.max_density,
        Trim={True: "YES", False: "NO", None: ""}[options.trim],
        ConfigurationInformation=options.configuration,
        ReferencedFilmSessionSequence=[owner],
    )


def image_box(options: Options, position: int, pixels: BoxPixels) -> Dataset:
    rows, columns = pixels.levels.shape
    cell_bytes = 1 if options.bits == 8 else 2
    content = pixels.levels.astype(f"<u{cell_bytes}").tobytes()
    image = attributes_of(
        SamplesPerPixel=1,
        PhotometricInterpretation="MONOCHROME2",
        Rows=rows,
        Columns=columns,
        PixelAspectRatio=[1, 1],
        BitsAllocated=8 * cell_bytes,
        BitsStored=options.bits,
        HighBit=options.bits - 1,
        PixelRepresentation=0,
        PixelData=content + b"\0" * (len(content) % 2),
    )
    return attributes_of(
        ImageBoxPosition=position,
        Polarity=options.polarity,
        RequestedImageSize=pixels.width and f"{pixels.width:.3f}",
        RequestedDecimateCropBehavior="FAIL" if pixels.width else "",
        BasicGrayscaleImageSequence=[image],
    )


def annotation_box(position: int, text: str) -> Dataset:
    return attributes_of(AnnotationPosition=position, TextString=text)
