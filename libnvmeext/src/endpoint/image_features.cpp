#include "endpoint/image_features.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <map>
#include <optional>
#include <set>
#include <vector>

#include "base/fail.hpp"
#include "base/file.hpp"
#include "base/process.hpp"

namespace nvmeext {
namespace {

using ImagePart = std::vector<std::uint8_t>;

/// Zeros past the end of the file.
ImagePart image_part(const File& file, std::uint64_t offset, std::uint64_t size_bytes) {
  ImagePart part(std::min(size_bytes, 16 * mib));
  file.read_at(offset % (std::uint64_t{1} << 62U), part);
  return part;
}

/// Both tables of a VHDX have entries of 32 bytes that begin with a GUID.
std::optional<Bytes> vhdx_entry(Bytes table, std::size_t first, std::string_view guid) {
  for (std::size_t at = first; at + 32 <= table.size(); at += 32) {
    if (text_of(table.subspan(at, 16)) == guid) {
      return table.subspan(at, 32);
    }
  }
  return std::nullopt;
}

void check_vhdx(const File& file) {
  constexpr std::string_view metadata_region =
      "\x06\xa2\x7c\x8b\x90\x47\x9a\x4b\xb8\xfe\x57\x5f\x05\x0f\x88\x6e";
  constexpr std::string_view file_parameters =
      "\x37\x67\xa1\xca\x36\xfa\x43\x4d\xb3\xb6\x33\xf0\xaa\x44\xe7\x6b";
  constexpr std::string_view sector_size = "\x1d\xbf\x41\x81\x6f\xa9\x09\x47\xba\x47\xf2\x33\xa8\xfa\xab\x5f";
  const ImagePart regions = image_part(file, 192 * kib, 64 * kib);
  const auto region =
      text_of(regions).starts_with("regi") ? vhdx_entry(regions, 16, metadata_region) : std::nullopt;
  if (!region) {
    return;
  }
  const auto start = load_le<std::uint64_t>(*region, 16);
  const ImagePart table = image_part(file, start, 64 * kib);
  const auto value = [&](std::string_view guid, std::uint64_t offset) {
    const auto entry = vhdx_entry(table, 32, guid);
    return entry ? load_le<std::uint32_t>(
                       image_part(file, start + load_le<std::uint32_t>(*entry, 16) + offset, 4), 0)
                 : 0;
  };
  if (bit(value(file_parameters, 4), 1)) {
    fail(ErrorKind::unsupported,
         "{} is a differencing VHDX, which QEMU does not read; merge it with its parent first", file.name());
  }
  if (value(sector_size, 0) == 4096) {
    fail(ErrorKind::unsupported, "{} is a VHDX with 4096-byte sectors, which QEMU does not read",
         file.name());
  }
}

ImagePart from_base64(std::string_view text) {
  constexpr std::string_view digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  ImagePart bytes;
  std::size_t pending = 0;
  std::size_t pending_bits = 0;
  for (const char letter : text) {
    if (const std::size_t digit = digits.find(letter); digit != digits.npos) {
      pending = pending << 6U | digit;
      if ((pending_bits += 6) >= 8) {
        bytes.push_back(static_cast<std::uint8_t>(pending >> (pending_bits -= 8)));
      }
    }
  }
  return bytes;
}

/// The resources of a DMG, from its resource fork or else its property list. Some are tables of chunks.
std::vector<ImagePart> dmg_resources(const File& file) {
  const auto size_bytes = static_cast<std::uint64_t>(std::max<off_t>(lseek(file.fd(), 0, SEEK_END), 0));
  const ImagePart end = image_part(file, size_bytes - std::min(size_bytes, kib - 1), kib + 512);
  const std::size_t trailer = text_of(end).substr(0, 515).find("koly");
  std::vector<ImagePart> resources;
  if (trailer == std::string_view::npos) {
    return resources;
  }
  const auto part_named_at = [&](std::size_t at) {
    return image_part(file, load_be(end, trailer + at, 8), load_be(end, trailer + at + 8, 8));
  };
  if (const ImagePart fork = part_named_at(40); fork.size() >= 16) {
    const std::uint64_t last =
        std::min<std::uint64_t>(fork.size(), load_be(fork, 0, 4) + load_be(fork, 8, 4));
    for (std::uint64_t at = load_be(fork, 0, 4); at + 4 <= last; at += 4 + load_be(fork, at, 4)) {
      const Bytes resource = Bytes(fork).subspan(at + 4, std::min(load_be(fork, at, 4), last - at - 4));
      resources.emplace_back(resource.begin(), resource.end());
    }
    return resources;
  }
  const ImagePart list = part_named_at(216);
  for (std::string_view text = text_of(list); text.find("<data>") != text.npos;) {
    text.remove_prefix(text.find("<data>") + 6);
    resources.push_back(from_base64(text.substr(0, text.find('<'))));
  }
  return resources;
}

bool qemu_reads_sector(const std::string& options, std::uint64_t sector) {
  Process reading({"qemu-io", "--read-only", "--force-share", "-c", fmt::format("read {} 512", sector * 512),
                   "--image-opts", options},
                  -1, Process::Ending::killed);
  try {
    reading.finish();
    return true;
  } catch (const Error&) {
    return false;
  }
}

/// QEMU leaves out the chunks that it cannot unpack, and which those are depends on its modules.
void check_dmg(const File& file, const std::string& options) {
  const std::map<std::uint64_t, const char*> methods{
      {0x80000004, "ADC"}, {0x80000006, "bzip2"}, {0x80000007, "LZFSE"}, {0x80000008, "LZMA"}};
  // Zeros, raw data, free space, zlib, a comment, and the end of a table.
  const std::set<std::uint64_t> always_read{0, 1, 2, 0x80000005, 0x7ffffffe, 0xffffffff};
  std::map<std::uint64_t, std::uint64_t> first_sectors;
  for (const ImagePart& table : dmg_resources(file)) {
    for (std::size_t at = 204; text_of(table).starts_with("mish") && at + 40 <= table.size(); at += 40) {
      if (!always_read.contains(load_be(table, at, 4)) && load_be(table, at + 16, 8) != 0) {
        first_sectors.try_emplace(load_be(table, at, 4), load_be(table, 8, 8) + load_be(table, at + 8, 8));
      }
    }
  }
  for (const auto& [type, sector] : first_sectors) {
    if (!methods.contains(type)) {
      fail(ErrorKind::unsupported, "{} has chunks of the unknown type {:#x}", file.name(), type);
    }
    if (!qemu_reads_sector(options, sector)) {
      fail(
          ErrorKind::unsupported,
          "{} has chunks compressed with {}, which the installed QEMU does not read; convert it to zlib first, "
          "as 'hdiutil convert -format UDZO' does on macOS",
          file.name(), methods.at(type));
    }
  }
}

}  // namespace

void reject_unread_features(const std::string& path, const std::string& format, const std::string& options) {
  if (format == "vhdx") {
    check_vhdx(File::open(path, O_RDONLY));
  } else if (format == "dmg") {
    check_dmg(File::open(path, O_RDONLY), options);
  }
}

}  // namespace nvmeext
