// The log is a ring of 512-byte blocks, each stamped with the number of the pass, or cycle, that wrote it.
#include "formats/xfs_log.hpp"

#include "formats/checksums.hpp"
#include "formats/reader.hpp"

namespace nvmeext::formats {
namespace {

constexpr std::uint64_t block_size = 512;
constexpr std::uint64_t record_magic = 0xfeedbabe;
/// Eight buffers of 256 KiB can be in flight, and may land in any order.
constexpr std::uint64_t blocks_in_flight = 2 * mib / block_size;
/// Each block of a record's header describes this much of its body.
constexpr std::uint64_t bytes_per_header = 32 * kib;

void require_clean(bool clean) {
  if (!clean) {
    unclean("its log needs to be replayed; mount and unmount it");
  }
}

std::uint64_t cycle_of(Bytes block) { return be32(block, be32(block, 0) == record_magic ? 4 : 0); }

class Ring {
 public:
  explicit Ring(const Area& log) : log_(log), count_(log.size() / block_size), cycle_(cycle_at(0)) {
    require(cycle_ != 0, "its log is blank");
    for (std::uint64_t newer = 0; newer + 1 < head_;) {
      const std::uint64_t middle = (newer + head_) / 2;
      (cycle_at(middle) == cycle_ ? newer : head_) = middle;
    }
  }

  /// The blocks that were written last, once it is certain that none is missing there and none follows.
  Block newest() const {
    const std::uint64_t reach = std::min(blocks_in_flight, count_);
    // xfs_repair and xfs_admin leave zeros after the record that they write.
    read_checked(head_, reach, true);
    return read_checked(head_ + count_ - reach, reach, false);
  }

  /// The sequence number of a record that starts this many blocks before the head.
  std::uint64_t lsn_before_head(std::uint64_t blocks) const {
    const std::uint64_t block = (head_ + count_ - blocks) % count_;
    return expected_cycle(block) << 32U | block;
  }

 private:
  std::uint64_t cycle_at(std::uint64_t block) const {
    return cycle_of(log_.read(block * block_size, block_size));
  }
  std::uint64_t expected_cycle(std::uint64_t block) const { return block < head_ ? cycle_ : cycle_ - 1; }

  Block read_checked(std::uint64_t first, std::uint64_t count, bool may_be_blank) const {
    first %= count_;
    const std::uint64_t before_end = std::min(count, count_ - first);
    Block blocks =
        log_.part({log_.range(first, before_end, block_size), log_.range(0, count - before_end, block_size)})
            .read(0, count * block_size);
    for (std::uint64_t i = 0; i < count; ++i) {
      const std::uint64_t cycle = cycle_of(rest(blocks, i * block_size));
      require_clean(cycle == expected_cycle((first + i) % count_) || (cycle == 0 && may_be_blank));
    }
    return blocks;
  }

  const Area& log_;
  std::uint64_t count_;
  std::uint64_t cycle_;
  std::uint64_t head_ = count_;  ///< The first block that the current cycle has not reached.
};

bool checksum_matches(Bytes record, Bytes body) {
  const auto matches = [&](std::size_t header_bytes) {
    std::uint32_t crc = crc32c_around(UINT32_MAX, field(record, 0, header_bytes), 32);
    for (std::uint64_t i = 1; i < divide_up(body.size(), bytes_per_header); ++i) {
      crc = crc32c(crc, field(record, i * block_size, 260));
    }
    return ~crc32c(crc, body) == le32(record, 32);
  };
  // mkfs and xfs_repair write none, and i386 does not pad the header.
  return le32(record, 32) == 0 || matches(328) || matches(324);
}

}  // namespace

void require_clean_xfs_log(const Area& log, Bytes uuid) {
  const Ring ring(log);
  const Block newest = ring.newest();
  std::size_t start = newest.size();
  do {
    require_clean(start != 0);
    start -= block_size;
  } while (be32(newest, start) != record_magic);

  const Bytes record = rest(newest, start);
  const std::uint64_t version = be32(record, 8);
  require((version == 1 || version == 2) && same_bytes(field(record, 304, 16), uuid) &&
              be64(record, 16) == ring.lsn_before_head(record.size() / block_size),
          "the last record of its log is damaged");
  const std::uint64_t header_bytes =
      block_size *
      (version == 2 ? std::max<std::uint64_t>(1, divide_up(be32(record, 320), bytes_per_header)) : 1);
  const std::uint64_t body_bytes = be32(record, 12);
  const std::uint64_t operations = be32(record, 40);
  require_clean(operations == 1 && header_bytes + round_up(body_bytes, block_size) == record.size());
  const Bytes body = field(record, header_bytes, body_bytes);
  constexpr std::uint64_t unmount_flag = 0x20;
  require_clean((u8(body, 9) & unmount_flag) != 0);
  log.require_checksum(checksum_matches(record, body), "the last record of its log");
}

}  // namespace nvmeext::formats
