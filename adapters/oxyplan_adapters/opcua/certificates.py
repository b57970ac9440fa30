"""Making the client's certificate, and deciding whether to trust the server's."""

import base64
import hashlib
import os
import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa
from cryptography.hazmat.primitives.asymmetric.types import CertificatePublicKeyTypes
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from oxyplan.errors import InputError
from oxyplan.messages import Phrase
from oxyplan_adapters.opcua import der

EXPIRY_WARNING_DAYS = 60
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
_PEM = re.compile(rb"-----BEGIN CERTIFICATE-----(.*?)-----END CERTIFICATE-----", re.DOTALL)
_EXPIRES = {
    "client": Phrase("opcua.own_expires", "oxyplan's OPC UA certificate is valid until {day}."),
    "server": Phrase(
        "opcua.server_expires", "The OPC UA server's certificate is valid until {day}."
    ),
    "user": Phrase("opcua.user_expires", "The OPC UA user's certificate is valid until {day}."),
}


class Certificate:
    """A certificate as it was issued, which need not be strict DER. Raises ValueError.

    A server may send its issuers' certificates after its own; they are left out.
    """

    def __init__(self, chain: bytes) -> None:
        self.encoded = der.first(chain).encoded
        self.fields = x509.load_der_x509_certificate(der.strict(self.encoded))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Certificate) and self.encoded == other.encoded

    def __hash__(self) -> int:
        return hash(self.encoded)

    # These two are all that asyncua asks of a certificate.
    def public_key(self) -> CertificatePublicKeyTypes:
        return self.fields.public_key()

    def public_bytes(self, _encoding: serialization.Encoding) -> bytes:
        return self.encoded

    @property
    def days_left(self) -> int:
        return (self.fields.not_valid_after_utc - datetime.now(UTC)).days

    @property
    def last_day(self) -> str:
        return f"{self.fields.not_valid_after_utc:%Y-%m-%d}"


def make_certificate(host: str, now: datetime) -> tuple[Certificate, rsa.RSAPrivateKey]:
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
    signed = builder.sign(key, hashes.SHA256())
    return Certificate(signed.public_bytes(serialization.Encoding.DER)), key


def save_certificate(path: Path, certificate: Certificate) -> None:
    _create(path, certificate.encoded, 0o644)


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


def load_certificates(path: Path) -> list[Certificate]:
    data = _read(path)
    try:
        blocks = [base64.b64decode(block) for block in _PEM.findall(data)]
        return [Certificate(block) for block in blocks or [data]]
    except (ValueError, x509.InvalidVersion):
        raise InputError(f"{path} is not a certificate in PEM or DER form") from None


def load_pair(certificate: Path, key: Path) -> tuple[Certificate, rsa.RSAPrivateKey]:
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
    return own, private


def load_identity(certificate: Path, key: Path) -> tuple[Certificate, rsa.RSAPrivateKey]:
    own, private = load_pair(certificate, key)
    if application_uri(own) is None:
        raise InputError(f"{certificate} names no application URI, which OPC UA requires")
    return own, private


def _other_names(certificate: Certificate) -> x509.SubjectAlternativeName:
    try:
        extensions = certificate.fields.extensions
        return extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except (x509.ExtensionNotFound, ValueError):
        return x509.SubjectAlternativeName([])


def application_uri(certificate: Certificate) -> str | None:
    uris = _other_names(certificate).get_values_for_type(x509.UniformResourceIdentifier)
    return uris[0] if uris else None


def thumbprint(certificate: Certificate) -> str:
    """SHA-1, because that is what servers show. Trust compares whole certificates."""
    return hashlib.sha1(certificate.encoded, usedforsecurity=False).hexdigest().upper()


def expiry_warning(in_use: Mapping[str, Certificate]) -> str | None:
    """A warning about the certificate that expires first, if that is soon."""
    whose = min(in_use, key=lambda name: in_use[name].days_left, default=None)
    if whose is None or in_use[whose].days_left >= EXPIRY_WARNING_DAYS:
        return None
    return _EXPIRES[whose](day=in_use[whose].last_day)


def _in_date(certificate: Certificate) -> bool:
    fields = certificate.fields
    return fields.not_valid_before_utc <= datetime.now(UTC) <= fields.not_valid_after_utc


def _issued(authority: Certificate, certificate: Certificate) -> bool:
    try:
        _verify(authority, certificate)
        constraints = authority.fields.extensions.get_extension_for_class(x509.BasicConstraints)
    except (ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm, x509.ExtensionNotFound):
        return False
    named = certificate.fields.issuer == authority.fields.subject
    return named and constraints.value.ca and _in_date(authority)


def _verify(authority: Certificate, certificate: Certificate) -> None:
    """The signature is over the bytes as they were issued, not over their strict form."""
    fields, key = certificate.fields, authority.public_key()
    signed = der.first(der.first(certificate.encoded).content).encoded
    scheme, digest = fields.signature_algorithm_parameters, fields.signature_hash_algorithm
    if isinstance(digest, (hashes.MD5, hashes.SHA1)):
        raise InvalidSignature
    if (
        isinstance(key, rsa.RSAPublicKey)
        and isinstance(scheme, padding.AsymmetricPadding)
        and digest
    ):
        key.verify(fields.signature, signed, scheme, digest)
    elif isinstance(key, ec.EllipticCurvePublicKey) and isinstance(scheme, ec.ECDSA):
        key.verify(fields.signature, signed, scheme)
    else:
        fields.verify_directly_issued_by(authority.fields)


def _revokes(path: Path, certificate: Certificate) -> bool:
    data = _read(path)
    try:
        revoked = x509.load_pem_x509_crl(data) if _is_pem(data) else x509.load_der_x509_crl(data)
    except ValueError:
        raise InputError(f"{path} is not a revocation list in PEM or DER form") from None
    entry = revoked.get_revoked_certificate_by_serial_number(certificate.fields.serial_number)
    return revoked.issuer == certificate.fields.issuer and entry is not None


def trust_fault(certificate: Certificate, store: Path, host: str) -> str | None:
    """Why the trust store does not accept this certificate, or None if it does."""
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
