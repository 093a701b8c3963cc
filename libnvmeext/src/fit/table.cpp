#include "fit/table.hpp"

#include "base/fail.hpp"

#if NVMEEXT_HAVE_FILESYSTEMS

#include <libfdisk/libfdisk.h>
#include <sys/mman.h>

#include <set>

#include "base/file.hpp"
#include "base/zero.hpp"
#include "formats/checksums.hpp"
#include "formats/partitions.hpp"
#include "formats/table_places.hpp"

namespace nvmeext {
namespace {

using formats::mbr_entry;

constexpr std::size_t mbr_entries_at = 446;
constexpr std::size_t gpt_entry_bytes = 128;

std::vector<std::uint8_t> read_part(const DiskView& disk, Range range) {
  std::vector<std::uint8_t> bytes(range.size());
  if (const Range there = intersection(range, {0, disk.size_bytes}); !there.empty()) {
    disk.read(there.begin, MutableBytes(bytes).first(there.size()));
  }
  return bytes;
}

std::uint32_t gpt_checksum(Bytes bytes) { return ~formats::crc32(UINT32_MAX, bytes); }

using Script = std::unique_ptr<fdisk_script, void (*)(fdisk_script*)>;

std::vector<fdisk_partition*> entries_of(const Script& script) {
  fdisk_table* table = fdisk_script_get_table(script.get());
  std::vector<fdisk_partition*> entries(fdisk_table_get_nents(table));
  for (std::size_t i = 0; i < entries.size(); ++i) {
    entries[i] = fdisk_table_get_partition(table, i);
  }
  return entries;
}

}  // namespace

struct DiskTable::Label {
  Label(std::string disk_name, std::uint64_t size_bytes, std::uint32_t sector)
      : name(std::move(disk_name)), sector_size(sector), file(memfd_create("table", MFD_CLOEXEC), name) {
    file.resize(size_bytes);
  }

  void require(bool condition, const char* what) const {
    if (!condition) {
      fail(ErrorKind::refused, "the partition table of {} cannot be fitted: {}", name, what);
    }
  }

  void open() {
    context.reset(fdisk_new_context());
    require(
        context && fdisk_save_user_sector_size(context.get(), sector_size, sector_size) == 0 &&
            fdisk_assign_device(context.get(), fmt::format("/proc/self/fd/{}", file.fd()).c_str(), 0) == 0,
        "libfdisk cannot open it");
  }

  bool is_gpt() const { return fdisk_is_labeltype(context.get(), FDISK_DISKLABEL_GPT) == 1; }

  Script script() const {
    Script made(fdisk_new_script(context.get()), fdisk_unref_script);
    require(made && fdisk_script_read_context(made.get(), nullptr) == 0, "libfdisk cannot read it");
    return made;
  }

  std::vector<std::uint8_t> read(std::uint64_t offset, std::size_t size_bytes) const {
    std::vector<std::uint8_t> bytes(size_bytes);
    file.read_at(offset, bytes);
    return bytes;
  }

  /// Where the entries of the GPT header at `lba` lie, if the header and they match their checksums.
  std::optional<Range> sound_entries(std::uint64_t lba) const {
    auto header = read(lba * sector_size, sector_size);
    const std::uint64_t header_bytes = formats::le32(header, 12);
    const std::uint64_t checksum = formats::le32(header, 16);
    store_le<std::uint32_t>(header, 16, 0);
    const std::uint64_t first = formats::le64(header, 72);
    const std::uint64_t size_bytes = formats::le32(header, 80) * formats::le32(header, 84);
    if (header_bytes < 92 || header_bytes > sector_size ||
        gpt_checksum(Bytes(header).first(header_bytes)) != checksum || size_bytes > 4 * mib ||
        first >= static_cast<std::uint64_t>(file.status().st_size) / sector_size ||
        gpt_checksum(read(first * sector_size, size_bytes)) != formats::le32(header, 88)) {
      return std::nullopt;
    }
    return Range{first * sector_size, first * sector_size + round_up(size_bytes, sector_size)};
  }

  /// As libblkid reads them, which shares no parser with libfdisk.
  std::vector<PartitionUse> second_opinion() const {
    return list_table({.name = name,
                       .size_bytes = static_cast<std::uint64_t>(file.status().st_size),
                       .fd = file.fd(),
                       .read = [&](std::uint64_t offset, MutableBytes data) { file.read_at(offset, data); }},
                      sector_size);
  }

  /// All that must not change, with places in bytes.
  std::string essence() const {
    const Script all = script();
    const char* id = fdisk_script_get_header(all.get(), "label-id");
    std::string text = id != nullptr ? id : "";
    const auto header = read(sector_size, 92);
    for (fdisk_partition* entry : entries_of(all)) {
      const std::size_t index = fdisk_partition_get_partno(entry);
      text += fmt::format(" {} {} {} {} {}", index, fdisk_partition_get_start(entry) * sector_size,
                          fdisk_partition_get_size(entry) * sector_size,
                          fdisk_parttype_get_code(fdisk_partition_get_type(entry)),
                          fdisk_partition_is_bootable(entry));
      if (is_gpt()) {
        auto raw =
            read(load_le<std::uint64_t>(header, 72) * sector_size + index * gpt_entry_bytes, gpt_entry_bytes);
        fill(MutableBytes(raw).subspan(32, 16), 0);
        // What follows the end of a name is not a part of it.
        for (std::size_t at = 58; at < raw.size(); at += 2) {
          store_le<std::uint16_t>(
              raw, at, load_le<std::uint16_t>(raw, at - 2) != 0 ? load_le<std::uint16_t>(raw, at) : 0);
        }
        text += text_of(raw);
      }
    }
    return text;
  }

  std::string name;
  std::uint32_t sector_size;
  File file;
  std::unique_ptr<fdisk_context, void (*)(fdisk_context*)> context{nullptr, fdisk_unref_context};
};

std::optional<TableSignature> find_table(const DiskView& disk) {
  const auto start = read_part(disk, {0, 8192});
  if (load_le<std::uint16_t>(start, 510) != 0xaa55 &&
      text_of(start).find("EFI PART") == std::string_view::npos) {
    return std::nullopt;
  }
  const ProbedDisk probed = probe_disk(disk);
  const PartitionUse& first = probed.partitions.at(0);
  if (first.number == 0 && !first.type.empty()) {
    return std::nullopt;
  }
  bool protective = false;
  for (std::size_t index = 0; index < 4; ++index) {
    protective = protective || mbr_entry(start, index)[4] == 0xee;
  }
  for (const std::uint32_t sector_size :
       {disk.sector_size == 4096 ? 4096U : 512U, disk.sector_size == 4096 ? 512U : 4096U}) {
    if (text_of(start).substr(sector_size, 8) == "EFI PART" && (first.number == 0 || protective)) {
      return TableSignature{true, sector_size};
    }
  }
  if (first.number == 0) {
    return std::nullopt;
  }
  // An MBR does not say, but libblkid has found where its partitions' contents are.
  return TableSignature{protective || probed.table == "gpt", probed.sector_size, probed.sector_size_is_guess};
}

DiskTable::DiskTable(const DiskView& disk, TableSignature signature)
    : DiskTable([&] {
        auto label = std::make_unique<Label>(disk.name, disk.size_bytes, signature.sector_size);
        // libfdisk reads a descriptor.
        for (const Range place : formats::table_places({disk.size_bytes, disk.read}, signature.sector_size)) {
          label->file.write_at(place.begin, read_part(disk, place));
        }
        label->require(!signature.gpt || text_of(label->read(signature.sector_size, 8)) == "EFI PART",
                       "its GPT has lost its first header; restore that from the backup first");
        label->open();
        label->require(fdisk_is_labeltype(label->context.get(),
                                          signature.gpt ? FDISK_DISKLABEL_GPT : FDISK_DISKLABEL_DOS) == 1,
                       "it is damaged, or reaches past the end of its disk");
        return label;
      }()) {}

DiskTable::DiskTable(std::unique_ptr<Label> label) : label_(std::move(label)) {
  const std::uint64_t sector = label_->sector_size;
  const auto size_bytes = static_cast<std::uint64_t>(label_->file.status().st_size);
  summary_ = {label_->is_gpt() ? "gpt" : "dos", label_->sector_size, size_bytes / sector, {}};
  const Script script = label_->script();
  for (fdisk_partition* entry : entries_of(script)) {
    summary_.entries.push_back({static_cast<std::uint32_t>(fdisk_partition_get_partno(entry) + 1),
                                {fdisk_partition_get_start(entry), fdisk_partition_get_size(entry)}});
  }
  // libfdisk stops reading an MBR at 60 partitions, without an error.
  std::set<std::pair<std::uint64_t, std::uint64_t>> places;
  for (const PartitionTable::Entry& entry : summary_.entries) {
    places.emplace(range_of(entry).begin, range_of(entry).end);
  }
  for (const PartitionUse& partition : label_->second_opinion()) {
    const Range range = nvmeext::range_of(partition);
    label_->require(places.contains({range.begin, range.end}),
                    fmt::format("libfdisk does not find its partition {}{}", partition.number,
                                partition.number > 60 && !label_->is_gpt() ? ", and reads at most 60" : "")
                        .c_str());
  }
  const auto add = [&](std::uint64_t offset, std::uint64_t bytes) {
    sectors_.push_back({offset, label_->read(offset, bytes)});
  };
  if (!label_->is_gpt()) {
    const char* name = nullptr;
    std::uint64_t offset = 0;
    std::size_t bytes = 0;
    for (int i = 0; fdisk_locate_disklabel(label_->context.get(), i, &name, &offset, &bytes) == 0; ++i) {
      add(offset, bytes);
    }
    return;
  }
  add(0, 512);
  // The backup may be where the end of a smaller disk was, and a stale one at the end of this.
  const std::uint64_t backup = load_le<std::uint64_t>(label_->read(sector, 92), 32);
  for (const std::uint64_t lba : {std::uint64_t{1}, backup, summary_.disk_sectors - 1}) {
    if (lba >= summary_.disk_sectors || text_of(label_->read(lba * sector, 8)) != "EFI PART") {
      continue;
    }
    add(lba * sector, sector);
    // Where the checksum fails, something else may lie there by now.
    const Range entries = label_->sound_entries(lba).value_or(Range{});
    add(entries.begin, entries.size());
  }
}

DiskTable::~DiskTable() = default;

bool DiskTable::is_container(std::uint32_t number) const {
  const Script script = label_->script();
  const auto entries = entries_of(script);
  return std::any_of(entries.begin(), entries.end(), [&](fdisk_partition* entry) {
    return fdisk_partition_get_partno(entry) + 1 == number && fdisk_partition_is_container(entry) == 1;
  });
}

std::uint64_t DiskTable::end_bytes(std::uint32_t sector_size) const {
  return label_->is_gpt()
             ? sector_size +
                   round_up(fdisk_get_npartitions(label_->context.get()) * gpt_entry_bytes, sector_size)
             : 0;
}

std::uint64_t DiskTable::reserved_bytes(std::uint32_t sector_size) const {
  return label_->is_gpt() ? std::max(end_bytes(sector_size), sector_size + 16 * kib) : 0;
}

std::unique_ptr<DiskTable> DiskTable::moved_to(std::uint64_t size_bytes, std::uint32_t sector_size) const {
  const auto old_mbr = label_->read(0, 512);
  const bool gpt = label_->is_gpt();
  // libfdisk falls back on the backup, and would write the entries again over whatever has replaced them.
  label_->require(
      !gpt || label_->sound_entries(1).has_value(),
      "its first GPT is damaged, perhaps by a boot loader that a new table would overwrite; copy it "
      "without fitting");
  for (std::size_t index = 0; gpt && index < 4; ++index) {
    label_->require(mbr_entry(old_mbr, index)[4] == 0xee || mbr_entry(old_mbr, index)[4] == 0,
                    "its MBR is hybrid, with partitions of its own");
  }
  const Script script = label_->script();
  const auto set = [&](const char* key, std::uint64_t value) {
    fdisk_script_set_header(script.get(), key, std::to_string(value).c_str());
  };
  const std::uint64_t first_usable =
      divide_up(gpt ? fdisk_get_first_lba(label_->context.get()) * label_->sector_size : 0, sector_size);
  std::uint64_t first_used = UINT64_MAX;
  for (fdisk_partition* entry : entries_of(script)) {
    fdisk_partition_set_start(entry, fdisk_partition_get_start(entry) * label_->sector_size / sector_size);
    fdisk_partition_set_size(entry, fdisk_partition_get_size(entry) * label_->sector_size / sector_size);
    fdisk_partition_size_explicit(entry, 1);
    first_used = std::min<std::uint64_t>(first_used, fdisk_partition_get_start(entry));
  }
  set("sector-size", sector_size);
  set("grain", sector_size);
  if (gpt) {
    const std::uint64_t reserved_sectors = reserved_bytes(sector_size) / sector_size;
    set("first-lba", std::min(std::max(first_usable, 1 + reserved_sectors), first_used));
    set("last-lba", size_bytes / sector_size - reserved_sectors - 1);
  }
  auto moved = std::make_unique<Label>(label_->name, round_down(size_bytes, sector_size), sector_size);
  moved->open();
  moved->require(fdisk_apply_script(moved->context.get(), script.get()) == 0,
                 "libfdisk cannot lay the same partitions out there");
  for (const PartitionTable::Entry& entry : summary_.entries) {
    // A script has no words for the reserved bits.
    if (std::uint64_t flags = 0;
        gpt && fdisk_gpt_get_partition_attrs(label_->context.get(), entry.number - 1, &flags) == 0) {
      fdisk_gpt_set_partition_attrs(moved->context.get(), entry.number - 1, flags);
    }
  }
  moved->require(fdisk_write_disklabel(moved->context.get()) == 0, "libfdisk cannot write it");
  // The boot code and the disk's signature; and a protective partition's boot flag, which some firmware
  // wants.
  moved->file.write_at(0, Bytes(old_mbr).first(mbr_entries_at + (gpt ? 1 : 0)));
  moved->open();
  moved->require(fdisk_has_label(moved->context.get()) == 1 && moved->essence() == label_->essence(),
                 "a partition's number, type, name or place would change");
  const auto places_in = [](const Label& label) {
    std::vector<std::pair<std::uint32_t, Range>> places;
    for (const PartitionUse& partition : label.second_opinion()) {
      places.emplace_back(partition.number, nvmeext::range_of(partition));
    }
    return places;
  };
  const auto places_before = places_in(*label_);
  // libblkid sees no GPT that lacks its protective MBR.
  moved->require(places_in(*moved) == places_before || (gpt && places_before.empty()),
                 "libblkid would find other partitions in the new table");
  return std::unique_ptr<DiskTable>(new DiskTable(std::move(moved)));
}

}  // namespace nvmeext

#else

namespace nvmeext {

struct DiskTable::Label {};

std::optional<TableSignature> find_table(const DiskView& /*disk*/) {
  fail(ErrorKind::unsupported, "this build cannot read partition tables: build with libblkid and libfdisk");
}

// Without a signature there is no table to ask.
DiskTable::DiskTable(const DiskView& /*disk*/, TableSignature /*signature*/) {}
DiskTable::~DiskTable() = default;
bool DiskTable::is_container(std::uint32_t /*number*/) const { return false; }
std::uint64_t DiskTable::end_bytes(std::uint32_t /*sector_size*/) const { return 0; }
std::uint64_t DiskTable::reserved_bytes(std::uint32_t /*sector_size*/) const { return 0; }
std::unique_ptr<DiskTable> DiskTable::moved_to(std::uint64_t /*size_bytes*/,
                                               std::uint32_t /*sector_size*/) const {
  return nullptr;
}

}  // namespace nvmeext

#endif
