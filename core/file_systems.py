"""Who else has a hold on a file: another machine, a sync client, or a program on this one."""

import os
import re
from pathlib import Path

import psutil

_NETWORK = re.compile(
    r"nfs\d?|cifs|smb\w*|afp\w*|afs|lustre|gpfs|beegfs|ceph|9p|panfs|wekafs|webdav|davfs"
    r"|fuse\.(sshfs|glusterfs|ceph\S*|rclone|s3fs|gcsfuse)"
)
_HELD_OPEN = (5, 32, 33)  # access denied, sharing violation, lock violation
_SYNCED = re.compile(
    r"(Dropbox|OneDrive|Google ?Drive|My Drive|Box( Sync)?|iCloud ?Drive|Mobile Documents"
    r"|CloudStorage|Nextcloud|ownCloud)($|\s*[-(].*)",
    re.IGNORECASE,
)


def is_on_a_network(path: Path) -> bool:
    real = Path(os.path.realpath(path))
    if os.name == "nt":  # there a mapped drive resolves to its server's name
        return real.drive.startswith("\\\\")
    mounts = [m for m in psutil.disk_partitions(all=True) if real.is_relative_to(m.mountpoint)]
    # Of two at one place, the later covers the earlier.
    mount = max(reversed(mounts), key=lambda m: len(m.mountpoint), default=None)
    return bool(mount and _NETWORK.fullmatch(mount.fstype))


def sync_service(path: Path) -> str | None:
    """The name of the service that copies this folder elsewhere, if its path tells of one."""
    found = (_SYNCED.fullmatch(part) for part in reversed(Path(os.path.realpath(path)).parts))
    return next((match[1] for match in found if match), None)


def is_held_open(error: OSError) -> bool:
    """Windows refuses to replace, remove or read a file that Excel has open."""
    return getattr(error, "winerror", None) in _HELD_OPEN


def open_elsewhere(file: Path | str) -> str:
    return (
        f"{file} is open in another program, such as Excel, or is read-only. Close it and run "
        "again: nothing will be computed twice."
    )
