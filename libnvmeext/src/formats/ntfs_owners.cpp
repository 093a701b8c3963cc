// The owners of clusters in NTFS.
#include <set>

#include "formats/claims.hpp"
#include "formats/name_tree.hpp"
#include "formats/ntfs_mft.hpp"
#include "formats/reader.hpp"

namespace nvmeext::formats {
namespace {

constexpr std::uint64_t ntfs_root_record = 5;
constexpr std::uint64_t ntfs_first_user_record = 24;

/// A record may continue another, which is then the file.
std::uint64_t file_of_record(std::uint64_t number, Bytes record) {
  return le64(record, 32) != 0 ? ntfs::record_of(le64(record, 32)) : number;
}

void claim_attribute(std::uint64_t file, Bytes attribute, std::uint64_t cluster_size, Claims& claims) {
  constexpr std::uint64_t index_attribute = 0xa0;
  const std::uint64_t type = le32(attribute, 0);
  const bool is_system = file < ntfs_first_user_record && file != ntfs_root_record;
  const OwnerKind kind = is_system                      ? OwnerKind::metadata
                         : type == ntfs::data_attribute ? OwnerKind::file
                         : type == index_attribute      ? OwnerKind::directory
                                                        : OwnerKind::metadata;
  std::uint64_t offset = le64(attribute, 16) * cluster_size;
  ntfs::for_each_run_of(attribute, [&](std::optional<std::uint64_t> first, std::uint64_t count) {
    const Range range{first.value_or(0) * cluster_size, (first.value_or(0) + count) * cluster_size};
    if (first && claims.wants(range)) {
      const std::string stream = utf8_of(field(attribute, le16(attribute, 10), 2 * u8(attribute, 9)));
      const std::string detail = is_system                                    ? "a system file"
                                 : kind == OwnerKind::metadata                ? "a file's attributes"
                                 : kind == OwnerKind::file && !stream.empty() ? "the stream " + stream
                                                                              : "";
      claims.add({range, kind, "", detail, file, offset});
    }
    offset += count * cluster_size;
  });
}

}  // namespace

void find_ntfs_owners(const Area& area, Claims& claims) {
  const Block boot = area.read(0, 512);
  const std::uint64_t cluster_size = ntfs::cluster_size_of(boot);
  const ntfs::Mft mft(area, boot, cluster_size);
  std::set<std::uint64_t> named;
  mft.for_each_attribute_in_use([&](std::uint64_t number, Bytes record, Bytes attribute) {
    if (bit(le16(record, 22), 1)) {
      named.insert(file_of_record(number, record));
    }
    if (u8(attribute, 8) != 0) {
      claim_attribute(file_of_record(number, record), attribute, cluster_size, claims);
    }
  });
  for (const Claim& claim : claims.found) {
    named.insert(claim.inode.value_or(ntfs_root_record));
  }
  NameTree names(ntfs_root_record);
  mft.for_each_attribute_in_use([&](std::uint64_t number, Bytes record, Bytes attribute) {
    constexpr std::uint64_t name_attribute = 0x30;
    constexpr std::uint64_t dos_name = 2;
    if (le32(attribute, 0) == name_attribute && named.contains(file_of_record(number, record))) {
      const Bytes value = field(attribute, le16(attribute, 20), le32(attribute, 16));
      if (u8(value, 65) != dos_name) {
        names.add(file_of_record(number, record), ntfs::record_of(le64(value, 0)),
                  utf8_of(field(value, 66, 2 * u8(value, 64))));
      }
    }
  });
  for (Claim& claim : claims.found) {
    claim.path = names.path_of(claim.inode.value_or(ntfs_root_record));
  }
}

}  // namespace nvmeext::formats
