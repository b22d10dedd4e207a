"""Messages whose data is a list of attributes, as in the N-services (PS3.7 section 10)."""

from pydicom.dataset import Dataset

from filmroom.dicom.dataset import encode_dataset, read_dataset
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.limits import DEFAULT_LIMITS, MIB, Limits
from filmroom.net.association import Association, Context, Message
from filmroom.net.command import Command

MAX_ATTRIBUTE_BYTES = 16 * MIB


def read_attributes(
    association: Association,
    message: Message,
    *,
    max_bytes: int = MAX_ATTRIBUTE_BYTES,
    limits: Limits = DEFAULT_LIMITS,
    charset: str = "",
) -> Dataset:
    """Empty if the message has no data set."""
    if not (content := association.read_data(max_bytes)):
        return Dataset()
    data = EncodedDataSet.from_bytes(content, message.context.transfer_syntax)
    return read_dataset(data, limits=limits, charset=charset)


def send_attributes(
    association: Association, context: Context, command: Command, attributes: Dataset | None = None
) -> None:
    data = encode_dataset(attributes, context.transfer_syntax) if attributes else None
    association.send(context, command, data)
