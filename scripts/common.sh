# shellcheck shell=bash
# What the scripts share: the packages that each job needs, and building.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit
PATH=$PATH:/usr/sbin:/sbin

# shellcheck disable=SC2034
{
  soname1_commit=6e6086a
  released_commits=("$soname1_commit" 730b010)
  build_packages=(g++ cmake ninja-build pkg-config libnvme-dev libjson-c-dev libssl-dev nlohmann-json3-dev
    libboost-program-options-dev liburing-dev libfmt-dev libzstd-dev libxxhash-dev)
  optional_packages=(libnbd-dev libblkid-dev libfdisk-dev libext2fs-dev libpugixml-dev nbdkit-plugin-dev pybind11-dev
    python3-dev qemu-utils)
  test_build_packages=(ccache doctest-dev)
  test_packages=("${test_build_packages[@]}" python3-pytest python3-pytest-xdist python3-jsonschema
    nbdkit libnbd-bin zstd e2fsprogs xfsprogs
    btrfs-progs dosfstools ntfs-3g fdisk partclone gddrescue bmap-tools mandoc zsh fish xxd bsdextrautils locales
    qemu-system-x86 busybox-static cpio kmod xz-utils nvme-cli mdadm dmsetup mount lvm2 exfatprogs mtools f2fs-tools
    cryptsetup-bin gdisk fio smartmontools jq acl attr fuse3 nbdkit-plugin-python ovmf grub-efi-amd64-bin
    strace rclone systemd)
  release_packages=(clang libclang-rt-dev g++-aarch64-linux-gnu git make dpkg-dev file python3-pip python3-venv
    python3-setuptools python3-wheel python3-pybind11 abigail-tools)
  lint_packages=(clang clang-format clang-tidy shellcheck flake8 mypy git)
  bench_packages=(fio time partclone libnbd-bin zstd e2fsprogs borgbackup restic)
}

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# install_missing PACKAGE...
install_missing() {
  local package missing=()
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian or Ubuntu. Make sure that you have the like of: $*" >&2
    return
  fi
  for package; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  echo "Installing with apt: ${missing[*]}"
  as_root apt-get -qq update
  as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-install-recommends "${missing[@]}" >/dev/null
}

# configure DIRECTORY [CMAKE OPTION...]
configure() {
  local directory=$1 first=()
  shift
  # A directory that is set up already keeps its generator.
  [[ -f $directory/CMakeCache.txt ]] || first=(-G Ninja)
  if command -v ccache >/dev/null; then
    export CCACHE_BASEDIR=$PWD CCACHE_NOHASHDIR=1 CCACHE_IGNOREOPTIONS=-Werror CMAKE_CXX_COMPILER_LAUNCHER=ccache
  fi
  cmake -B "$directory" "${first[@]}" -DPython3_EXECUTABLE=/usr/bin/python3 "$@" >/dev/null
}

# build DIRECTORY [TARGET...]
build() {
  local directory=$1
  shift
  echo "Building in $directory/"
  cmake --build "$directory" --parallel "$(nproc)" ${1:+--target "$@"}
}
