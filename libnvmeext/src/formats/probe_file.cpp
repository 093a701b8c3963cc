#include "formats/probe_file.hpp"

#if NVMEEXT_HAVE_FILESYSTEMS

#include <blkid.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <array>

#include "base/buffer.hpp"
#include "base/fail.hpp"
#include "formats/table_places.hpp"

namespace nvmeext {
namespace {

/// False if the disk could not be read.
template <typename Fetch>
bool try_fetching(Fetch fetch) {
  try {
    fetch();
    return true;
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::io) {
      throw;
    }
    return false;
  }
}

}  // namespace

ProbeFile::ProbeFile(const DiskView& disk) : disk_(disk) {
  if (disk.fd >= 0) {
    file_ = File::try_open(fmt::format("/proc/self/fd/{}", disk.fd), O_RDONLY);
  }
  if (file_) {
    // A disk's page cache does not see what is written through its partitions.
    posix_fadvise(file_.fd(), 0, 0, POSIX_FADV_DONTNEED);
    return;
  }
  is_copy_ = true;
  file_ = File(memfd_create("probe", MFD_CLOEXEC), disk.name);
  file_.resize(disk.size_bytes);
}

bool ProbeFile::can_show_signatures(Range range) {
  const auto [entry, is_new] = shows_signatures_.try_emplace({range.begin, range.end}, true);
  if (is_new && is_copy_) {
    entry->second = try_fetching([&] { fetch_signatures(range); });
  }
  return entry->second;
}

Probe ProbeFile::probe_signatures(Range range) {
  can_show_signatures(range);
  return new_probe(range);
}

Probe ProbeFile::probe_table(Range range, unsigned sector_size) {
  // libblkid rules out a file system before it believes an MBR.
  Probe probe = probe_signatures(range);
  if (is_copy_) {
    try_fetching([&] { fetch_table(range, sector_size); });
  }
  blkid_probe_set_sectorsize(probe.get(), sector_size);
  return probe;
}

Probe ProbeFile::new_probe(Range range) const {
  Probe probe(blkid_new_probe(), blkid_free_probe);
  if (!probe || blkid_probe_set_device(probe.get(), file_.fd(), static_cast<blkid_loff_t>(range.begin),
                                       static_cast<blkid_loff_t>(range.size())) != 0) {
    fail_errno(errno, "cannot probe {}", disk_.name);
  }
  return probe;
}

void ProbeFile::fetch(Range range, Range bounds) {
  for (const Range part : without({intersection(range, bounds)}, fetched_)) {
    const Buffer data(part.size());
    disk_.read(part.begin, data.bytes());
    file_.write_at(part.begin, data.bytes());
    fetched_ = either(std::move(fetched_), {part});
  }
}

void ProbeFile::fetch_signatures(Range range) {
  // Magic numbers lie in the first 4 MiB and a little, and in the last 2 MiB.
  fetch({range.begin, range.begin + 4 * mib + 64 * kib}, range);
  fetch({range.end - std::min(range.size(), 2 * mib), range.end}, range);
  fetch_fat32_root(range);
  const char* type = nullptr;
  for (std::size_t i = 0; blkid_superblocks_get_name(i, &type, nullptr) == 0; ++i) {
    fetch_pointed_at(range, type);
  }
}

/// Some superblocks count only if what they point at is right too: NTFS's MFT, DDF's primary header,
/// BitLocker's metadata. libblkid gives up at the zeros that the copy has there, and the descriptor's
/// position then shows the place.
void ProbeFile::fetch_pointed_at(Range range, const char* type) {
  constexpr int most_pointers = 16;
  std::string name = type;
  std::array<char*, 2> names{name.data(), nullptr};
  for (int i = 0; i < most_pointers; ++i) {
    const Probe probe = new_probe(range);
    blkid_probe_filter_superblocks_type(probe.get(), BLKID_FLTR_ONLYIN, names.data());
    lseek(file_.fd(), 0, SEEK_SET);
    blkid_do_probe(probe.get());
    const auto end = static_cast<std::uint64_t>(std::max<off_t>(lseek(file_.fd(), 0, SEEK_CUR), 0));
    if (end <= range.begin || end > range.end || formats::touches(fetched_, {end - 1, end})) {
      return;
    }
    fetch({end - std::min(end, 64 * kib), end + 64 * kib}, range);
  }
}

/// Its label is there. libblkid reads on after the zeros, so the position does not show this place.
void ProbeFile::fetch_fat32_root(Range range) {
  using namespace formats;
  std::array<std::uint8_t, 512> boot{};
  file_.read_at(range.begin, boot);
  if (has_text(boot, 82, "FAT32   ") && le32(boot, 44) >= 2) {
    const std::uint64_t sector =
        le16(boot, 14) + u8(boot, 16) * le32(boot, 36) + (le32(boot, 44) - 2) * u8(boot, 13);
    const std::uint64_t root = range.begin + sector * le16(boot, 11);
    fetch({root, root + 64 * kib}, range);
  }
}

void ProbeFile::fetch_table(Range range, unsigned sector_size) {
  const formats::Area copy(range.size(), [&](std::uint64_t offset, MutableBytes data) {
    fetch({range.begin + offset, range.begin + offset + data.size()}, range);
    file_.read_at(range.begin + offset, data);
  });
  for (const Range place : formats::table_places(copy, sector_size)) {
    fetch({range.begin + place.begin, range.begin + place.end}, range);
  }
  // BSD, Solaris and Minix keep a table of their own at the start of a primary partition.
  const formats::Block first = copy.read(0, std::min<std::uint64_t>(range.size(), 512));
  for (std::size_t index = 0; index < 4 && first.size() == 512 && formats::le16(first, 510) == 0xaa55;
       ++index) {
    const std::uint64_t start =
        range.begin + formats::le32(formats::mbr_entry(first, index), 8) * sector_size;
    fetch({start, start + 64 * kib}, range);
  }
}

}  // namespace nvmeext

#endif
