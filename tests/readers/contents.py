"""Contents of small files, for the readers' tests."""

import io
import zipfile

# What the tests of damaged files put in place of sound bytes.
STRAY_BYTES = [
    *(bytes([byte]) for byte in b'",;|\t\n\r .-:0\x00\xff\x1f'),
    *(b"9" * 25, b"1e999", b"nan", b"Z", "٣".encode(), b""),
]


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def trades_at(*timestamps, header="time,price"):
    return "".join(f"{line}\n" for line in [header, *(f"{timestamp},10.5" for timestamp in timestamps)])
