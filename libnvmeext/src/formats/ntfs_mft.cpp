#include "formats/ntfs_mft.hpp"

#include <nvmeext/base/error.hpp>

#include "formats/reader.hpp"

namespace nvmeext::formats::ntfs {
namespace {

constexpr std::uint64_t list_attribute = 0x20;
constexpr const char* broken_record = "a record of its file table is damaged";

bool is_in_use(Bytes record) { return has_text(record, 0, "FILE") && bit(le16(record, 22), 0); }
bool is_resident(Bytes attribute) { return u8(attribute, 8) == 0; }
Bytes attributes_of(Bytes record) { return rest(field(record, 0, le32(record, 24)), le16(record, 20)); }

template <typename Visit>
void for_each_attribute(Bytes record, Visit visit) {
  for (Bytes left = attributes_of(record); le32(left, 0) != UINT32_MAX; left = rest(left, le32(left, 4))) {
    require(le32(left, 4) >= 24, broken_record);
    visit(field(left, 0, le32(left, 4)));
  }
}

/// `visit` gets no first cluster for a hole.
template <typename Visit>
void decode_runs(Bytes attribute, Visit visit) {
  const auto signed_number = [](Bytes bytes) {
    std::uint64_t value = bit(bytes.back(), 7) ? UINT64_MAX : 0;
    std::for_each(bytes.rbegin(), bytes.rend(), [&](std::uint8_t byte) { value = value << 8U | byte; });
    return value;
  };
  std::uint64_t cluster = 0;
  std::uint64_t virtual_cluster = le64(attribute, 16);
  for (Bytes left = rest(attribute, le16(attribute, 32)); u8(left, 0) != 0;) {
    const std::size_t count_bytes = bits(left[0], 3, 0);
    const std::size_t step_bytes = bits(left[0], 7, 4);
    require(count_bytes >= 1 && count_bytes <= 8 && step_bytes <= 8, broken_record);
    const std::uint64_t count = signed_number(field(left, 1, count_bytes));
    require(count != 0 && !bit(count, 63), broken_record);
    cluster += step_bytes != 0 ? signed_number(field(left, 1 + count_bytes, step_bytes)) : 0;
    visit(step_bytes != 0 ? std::optional(cluster) : std::nullopt, count);
    virtual_cluster += count;
    left = rest(left, 1 + count_bytes + step_bytes);
  }
  require(virtual_cluster == le64(attribute, 24) + 1, broken_record);
}

std::uint64_t record_size_of(Bytes boot, std::uint64_t cluster_size) {
  // A negative number is a power of two, in bytes.
  const std::uint64_t code = u8(boot, 64);
  const std::uint64_t size = code > 240 ? std::uint64_t{1} << (256 - code) : code * cluster_size;
  require(is_power_of_two_in(size, 1024, 4096), "its boot sector is damaged");
  return size;
}

}  // namespace

std::uint64_t cluster_size_of(Bytes boot) {
  const std::uint64_t sector_size = le16(boot, 11);
  // A negative number is a power of two.
  const std::uint64_t code = u8(boot, 13);
  const std::uint64_t cluster_size = code > 240 ? sector_size << (256 - code) : sector_size * code;
  require(has_text(boot, 3, "NTFS    ") && is_power_of_two_in(sector_size, 512, 4096) &&
              is_power_of_two_in(cluster_size, sector_size, 2 * mib),
          "its boot sector is damaged");
  return cluster_size;
}

void for_each_run_of(Bytes attribute,
                     const std::function<void(std::optional<std::uint64_t>, std::uint64_t)>& visit) {
  decode_runs(attribute, visit);
}

void undo_fixups(MutableBytes record) {
  constexpr std::size_t stride = 512;
  const std::size_t sectors = record.size() / stride;
  const Bytes array = field(field(record, 0, stride - 2), le16(record, 4), 2 * (sectors + 1));
  require(le16(record, 6) == sectors + 1, "one of its records is damaged");
  for (std::size_t i = 1; i <= sectors; ++i) {
    require(le16(record, i * stride - 2) == le16(array, 0), "one of its records was written only in part");
    copy_bytes(array.subspan(2 * i, 2), record.subspan(i * stride - 2));
  }
}

/// An attribute, as far as its parts have been read.
struct Mft::Stream {
  std::optional<Block> resident;
  std::optional<std::uint64_t> written_bytes;
  std::vector<Range> pieces;
};

Mft::Mft(Area volume, Bytes boot, std::uint64_t cluster_size)
    : volume_(std::move(volume)),
      cluster_size_(cluster_size),
      record_size_(record_size_of(boot, cluster_size)),
      table_(volume_) {
  constexpr std::uint64_t mirrored = 4;
  const auto first_records = [&](std::size_t boot_field) {
    return volume_.part({volume_.range(le64(boot, boot_field),
                                       divide_up(mirrored * record_size_, cluster_size), cluster_size)});
  };
  const Block base = read_record(first_records(48), 0);
  // The table describes itself. Each further part of that lies in a record that the parts before it reach.
  Stream stream;
  for (const std::uint64_t number : holders(base, 0, data_attribute, {})) {
    extend(stream, number == 0 ? base : read_record(volume_.part(stream.pieces), number), data_attribute, {});
  }
  table_ =
      volume_.part(stream.pieces).part({{0, round_down(stream.written_bytes.value_or(0), record_size_)}});

  const Area mirror = first_records(56);
  for (std::uint64_t number = 0; number < mirrored; ++number) {
    const Block record = read_record(table_, number);
    require(same_bytes(attributes_of(record), attributes_of(read_record(mirror, number))) &&
                (number != 0 || record == base),
            "its file table disagrees with its mirror");
  }
}

Block Mft::read_record(const Area& table, std::uint64_t number) const {
  Block record = table.read(table.range(number, 1, record_size_).begin, record_size_);
  require(is_in_use(record), broken_record);
  undo_fixups(record);
  return record;
}

/// The records that hold the parts of an attribute, in order.
std::vector<std::uint64_t> Mft::holders(Bytes base, std::uint64_t number, std::uint64_t type,
                                        std::string_view name) const {
  Stream stream;
  extend(stream, base, list_attribute, {});
  const std::optional<Area> list = content(stream);
  if (!list) {
    return {number};
  }
  std::vector<std::uint64_t> numbers;
  const Block entries = list->read(0, list->size());
  for (Bytes left = entries; !left.empty(); left = rest(left, le16(left, 4))) {
    require(le16(left, 4) >= 26, broken_record);
    const std::uint64_t holder = record_of(le64(left, 16));
    if (le32(left, 0) == type && text_of(field(left, u8(left, 7), 2 * u8(left, 6))) == name &&
        (numbers.empty() || numbers.back() != holder)) {
      numbers.push_back(holder);
    }
  }
  if (numbers.size() > 256) {
    decline("one of its system files is in too many pieces; defragment it");
  }
  return numbers;
}

void Mft::extend(Stream& stream, Bytes record, std::uint64_t type, std::string_view name) const {
  for_each_attribute(record, [&](Bytes attribute) {
    if (le32(attribute, 0) != type || u8(attribute, 9) != name.size() / 2 ||
        (!name.empty() && !has_text(attribute, le16(attribute, 10), name))) {
      return;
    }
    if (is_resident(attribute)) {
      const Bytes value = field(attribute, le16(attribute, 20), le32(attribute, 16));
      stream.resident.emplace(value.begin(), value.end());
      return;
    }
    require(le64(attribute, 16) == total_size(stream.pieces) / cluster_size_, broken_record);
    if (!stream.written_bytes) {
      stream.written_bytes = std::min(le64(attribute, 48), le64(attribute, 56));
    }
    constexpr std::uint64_t compressed_or_encrypted = 0x40ff;
    decode_runs(attribute, [&](std::optional<std::uint64_t> first, std::uint64_t count) {
      if (!first || (le16(attribute, 12) & compressed_or_encrypted) != 0) {
        damaged("one of its system files is sparse, compressed or encrypted");
      }
      stream.pieces.push_back(volume_.range(*first, count, cluster_size_));
    });
  });
}

std::optional<Area> Mft::content(const Stream& stream) const {
  if (stream.resident) {
    return Area(stream.resident->size(), [value = *stream.resident](std::uint64_t offset, MutableBytes data) {
      copy_bytes(field(value, offset, data.size()), data);
    });
  }
  return stream.written_bytes ? std::optional(volume_.part(stream.pieces).part({{0, *stream.written_bytes}}))
                              : std::nullopt;
}

std::optional<Area> Mft::find(std::uint64_t number, std::uint64_t type, std::string_view name) const {
  Stream stream;
  for (const std::uint64_t holder : holders(read_record(table_, number), number, type, name)) {
    extend(stream, read_record(table_, holder), type, name);
  }
  return content(stream);
}

Area Mft::open(std::uint64_t number, std::uint64_t type, std::string_view name) const {
  std::optional<Area> found = find(number, type, name);
  if (!found) {
    damaged("one of its system files lacks an attribute");
  }
  return *std::move(found);
}

void Mft::for_each_run(const std::function<void(std::uint64_t, std::uint64_t)>& visit) const {
  const auto visit_attribute = [&](Bytes attribute) {
    if (!is_resident(attribute)) {
      decode_runs(attribute, [&](std::optional<std::uint64_t> first, std::uint64_t count) {
        if (first) {
          visit(*first, count);
        }
      });
    }
  };
  table_.scan({0, table_.size()}, [&](std::uint64_t /*offset*/, MutableBytes chunk) {
    for (; !chunk.empty(); chunk = chunk.subspan(record_size_)) {
      const MutableBytes record = chunk.first(record_size_);
      require(!has_text(record, 0, "BAAD"), broken_record);
      if (is_in_use(record)) {
        undo_fixups(record);
        for_each_attribute(record, visit_attribute);
      }
    }
  });
}

void Mft::for_each_attribute_in_use(const std::function<void(std::uint64_t, Bytes, Bytes)>& visit) const {
  table_.scan({0, table_.size()}, [&](std::uint64_t offset, MutableBytes chunk) {
    for (; !chunk.empty(); chunk = chunk.subspan(record_size_), offset += record_size_) {
      const MutableBytes record = chunk.first(record_size_);
      try {
        if (is_in_use(record)) {
          undo_fixups(record);
          for_each_attribute(record,
                             [&](Bytes attribute) { visit(offset / record_size_, record, attribute); });
        }
      } catch (const Doubt&) {
        continue;
      } catch (const Error&) {
        // A field lies outside the record.
        continue;
      }
    }
  });
}

}  // namespace nvmeext::formats::ntfs
