"""Making the client's certificate, and deciding whether to trust the server's."""

import os
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from oxyplan.errors import InputError

_KEY_BITS = 2048  # the one size that every Basic256Sha256 server takes
_VALID_DAYS = 5 * 365
_COMMON_NAME_LENGTH = 64
_KEY_USAGE = x509.KeyUsage(
    digital_signature=True,
    content_commitment=True,
    key_encipherment=True,
    data_encipherment=True,
    key_cert_sign=True,
    key_agreement=False,
    crl_sign=False,
    encipher_only=False,
    decipher_only=False,
)


def make_certificate(host: str, now: datetime) -> tuple[x509.Certificate, rsa.RSAPrivateKey]:
    """A self-signed application certificate, as OPC UA part 6 describes it."""
    key = rsa.generate_private_key(public_exponent=65537, key_size=_KEY_BITS)
    name = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, f"oxyplan@{host}"[:_COMMON_NAME_LENGTH]),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "oxyplan"),
        ]
    )
    public = key.public_key()
    # A day early, so that a server whose clock is behind takes it at once.
    start, end = now - timedelta(days=1), now + timedelta(days=_VALID_DAYS)
    builder = x509.CertificateBuilder(name, name, public, x509.random_serial_number(), start, end)
    uri = x509.UniformResourceIdentifier(f"urn:{host}:oxyplan")
    uses = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
    for extension, critical in (
        (x509.SubjectAlternativeName([uri, x509.DNSName(host)]), False),
        (x509.BasicConstraints(ca=False, path_length=None), True),
        (_KEY_USAGE, True),
        (x509.ExtendedKeyUsage(uses), False),
        (x509.SubjectKeyIdentifier.from_public_key(public), False),
        (x509.AuthorityKeyIdentifier.from_issuer_public_key(public), False),
    ):
        builder = builder.add_extension(extension, critical)
    return builder.sign(key, hashes.SHA256()), key


def der(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(serialization.Encoding.DER)


def save_certificate(path: Path, certificate: x509.Certificate) -> None:
    _create(path, der(certificate), 0o644)


def save_key(path: Path, key: rsa.RSAPrivateKey) -> None:
    pem = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    _create(path, pem, 0o600)


def _create(path: Path, data: bytes, mode: int) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(data)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _is_pem(data: bytes) -> bool:
    return b"-----BEGIN" in data


def first_certificate(chain: bytes) -> x509.Certificate:
    """A server may send its issuers' certificates after its own, in one run of DER."""
    return x509.load_der_x509_certificate(chain[: int.from_bytes(chain[2:4]) + 4])


def load_certificates(path: Path) -> list[x509.Certificate]:
    data = _read(path)
    try:
        return x509.load_pem_x509_certificates(data) if _is_pem(data) else [first_certificate(data)]
    except ValueError:
        raise InputError(f"{path} is not a certificate in PEM or DER form") from None


def load_identity(certificate: Path, key: Path) -> tuple[x509.Certificate, rsa.RSAPrivateKey]:
    own, data = load_certificates(certificate)[0], _read(key)
    try:
        if _is_pem(data):
            private = serialization.load_pem_private_key(data, None)
        else:
            private = serialization.load_der_private_key(data, None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise InputError(f"{key} is not a private key without a passphrase") from None
    if not isinstance(private, rsa.RSAPrivateKey) or private.public_key() != own.public_key():
        raise InputError(f"{key} is not the RSA key of {certificate}")
    if application_uri(own) is None:
        raise InputError(f"{certificate} names no application URI, which OPC UA requires")
    return own, private


def _other_names(certificate: x509.Certificate) -> x509.SubjectAlternativeName:
    try:
        return certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except x509.ExtensionNotFound:
        return x509.SubjectAlternativeName([])


def application_uri(certificate: x509.Certificate) -> str | None:
    uris = _other_names(certificate).get_values_for_type(x509.UniformResourceIdentifier)
    return uris[0] if uris else None


def thumbprint(certificate: x509.Certificate) -> str:
    """SHA-1, because that is what servers show. Trust compares whole certificates."""
    return certificate.fingerprint(hashes.SHA1()).hex().upper()


def _in_date(certificate: x509.Certificate) -> bool:
    return certificate.not_valid_before_utc <= datetime.now(UTC) <= certificate.not_valid_after_utc


def _issued(authority: x509.Certificate, certificate: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(authority)
        constraints = authority.extensions.get_extension_for_class(x509.BasicConstraints)
    except (ValueError, TypeError, InvalidSignature, x509.ExtensionNotFound):
        return False
    return constraints.value.ca and _in_date(authority)


def _revokes(path: Path, certificate: x509.Certificate) -> bool:
    data = _read(path)
    try:
        revoked = x509.load_pem_x509_crl(data) if _is_pem(data) else x509.load_der_x509_crl(data)
    except ValueError:
        raise InputError(f"{path} is not a revocation list in PEM or DER form") from None
    entry = revoked.get_revoked_certificate_by_serial_number(certificate.serial_number)
    return revoked.issuer == certificate.issuer and entry is not None


def distrust(certificate: x509.Certificate, store: Path, host: str) -> str | None:
    """Why the trust store does not vouch for this certificate, or None if it does."""
    if not store.is_dir():
        raise InputError(f"the trust store {store} is not a folder")
    files = [(path, path.suffix.lower()) for path in sorted(store.iterdir())]
    trusted = [
        each
        for path, suffix in files
        if suffix in (".der", ".pem", ".crt", ".cer")
        for each in load_certificates(path)
    ]
    if any(_revokes(path, certificate) for path, suffix in files if suffix == ".crl"):
        return "has been revoked"
    if not _in_date(certificate):
        return "has expired, or is not valid yet"
    if certificate in trusted:
        return None
    if not any(_issued(authority, certificate) for authority in trusted):
        return f"is not in {store}, nor issued by an authority there"
    # An authority vouches for many machines, so the name must be this one's.
    if host.lower() not in (str(name.value).lower() for name in _other_names(certificate)):
        return f"was not issued for {host}"
    return None
