"""A small bootable system from Debian's packages: GRUB, the kernel, BusyBox and the tool, on a disk with UEFI's layout.

As in an installed system, GRUB, the initial RAM disk and /etc/fstab find every file system by its UUID."""

import lzma
import re
import shutil
from pathlib import Path

from support.disks import MIB, content, used, write
from support.tool import ROOT, TOOL, sh

ROOT_UUID, SWAP_UUID = "0f0e0d0c-0b0a-4908-8706-050403020100", "11111111-2222-4333-8444-555555555555"
EFI_ID = "12AB-34CD"
EFI_MIB, SWAP_MIB, ROOT_MIB = 16, 32, 110
MODULES = "nvme crc32c_generic ext4 vfat nls_cp437 nls_ascii nls_utf8"

EARLY_INIT = f"""#!/bin/busybox sh
/bin/busybox --install -s /bin
mkdir -p /dev /proc /new
mount -t devtmpfs dev /dev
mount -t proc proc /proc
for module in /modules/*; do insmod $module; done
until root=$(findfs UUID={ROOT_UUID}); do sleep 0.1; done
mount -t ext4 $root /new
mount --move /dev /new/dev
exec switch_root /new /sbin/init
"""
INIT = """#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -a && swapon -a && sh /etc/job
echo "job ended with $?"
poweroff -f
"""
FSTAB = f"UUID={EFI_ID} /boot/efi vfat defaults 0 0\nUUID={SWAP_UUID} none swap sw 0 0\n"
GRUB_STUB = f"search.fs_uuid {ROOT_UUID} root\nconfigfile ($root)/boot/grub/grub.cfg\n"
GRUB_MENU = "linux /boot/vmlinuz console=ttyS0 quiet panic=-1 mitigations=off\ninitrd /boot/initrd\nboot\n"


def put(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    path.chmod(0o755)


def initial_ram_disk(kernel):
    tree = Path("early")
    put(tree / "init", EARLY_INIT)
    put(tree / "bin/busybox", content("/bin/busybox"))
    [version] = (kernel / "lib/modules").iterdir()
    needed = sh("modprobe", "-d", kernel, "-S", version.name, "--show-depends", "-a", *MODULES.split()).out
    for number, path in enumerate(dict.fromkeys(re.findall(r"^insmod (\S+)", needed, re.MULTILINE))):
        module = content(path)
        put(tree / f"modules/{number:02}.ko", lzma.decompress(module) if path.endswith(".xz")
            else sh("zstd", "-dc", path).stdout if path.endswith(".zst") else module)
    return sh("sh", "-c", "find . | cpio --quiet -o -H newc", cwd=tree).stdout


def root_tree(job):
    kernel, tree = Path(sh(ROOT / "tests/vm/nvme-vm", "--kernel-folder").out.strip()), Path("tree")
    for name in ("dev", "proc", "sys", "run", "boot/efi"):
        (tree / name).mkdir(parents=True)
    files = {"sbin/init": INIT, "etc/fstab": FSTAB, "etc/job": job, "boot/grub/grub.cfg": GRUB_MENU,
             "boot/vmlinuz": content(kernel / "vmlinuz"), "boot/initrd": initial_ram_disk(kernel),
             "bin/busybox": content("/bin/busybox"), "bin/nvmeext": content(TOOL),
             **{path[1:]: content(path) for path in re.findall(r"(/\S+) \(0x", sh("ldd", TOOL).out)}}
    for name, data in files.items():
        put(tree / name, data)
    return tree


def install(image, job):
    """The system runs the shell script `job` at every boot, and then turns itself off."""
    used(image, (EFI_MIB + SWAP_MIB + ROOT_MIB + 2) * MIB)
    sh("sfdisk", "-q", image, input=f"label: gpt\n,{EFI_MIB}M,U\n,{SWAP_MIB}M,S\n,{ROOT_MIB}M,L\n".encode())
    sh("mkfs.vfat", "-i", EFI_ID.replace("-", ""), used("efi.img", EFI_MIB * MIB))
    put(Path("EFI/BOOT/BOOTX64.EFI"), content("/usr/lib/grub/x86_64-efi/monolithic/grubx64.efi"))
    put(Path("EFI/debian/grub.cfg"), GRUB_STUB)
    sh("mcopy", "-s", "-i", "efi.img", "EFI", "::")
    sh("mkswap", "-U", SWAP_UUID, used("swap.img", SWAP_MIB * MIB))
    sh("mkfs.ext4", "-qF", "-b", 4096, "-E", "nodiscard", "-U", ROOT_UUID, "-d", root_tree(job),
       used("root.img", ROOT_MIB * MIB))
    for start, part in ((1, "efi.img"), (1 + EFI_MIB, "swap.img"), (1 + EFI_MIB + SWAP_MIB, "root.img")):
        write(image, start * MIB, content(part))
    return image


def boot(*images):
    """In a machine whose firmware has no boot entries, with an NVMe drive for each image. Returns its console."""
    shutil.copy("/usr/share/OVMF/OVMF_VARS_4M.fd", "variables.fd")
    drives = [word for i, image in enumerate(images) for word in (
        "-drive", f"file={image},if=none,id=d{i},format=raw,discard=unmap,cache=unsafe",
        "-device", f"nvme,drive=d{i},serial={Path(image).stem},bootindex={i}")]
    result = sh("timeout", 900, "qemu-system-x86_64", "-M", "q35", "-accel", "tcg", "-cpu", "max", "-m", "512M",
                "-nodefaults", "-no-reboot", "-display", "none", "-nic", "none", "-serial", "file:console",
                "-drive", "if=pflash,format=raw,readonly=on,file=/usr/share/OVMF/OVMF_CODE_4M.fd",
                "-drive", "if=pflash,format=raw,file=variables.fd", *drives, check=False)
    console = Path("console").read_text(errors="replace")
    assert "job ended with 0" in console, result.err + console[-5000:]
    return console
