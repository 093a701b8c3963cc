#include "checks/wrapping.hpp"

#include <fmt/core.h>

#include <array>

#include "base/text.hpp"
#include "base/text_file.hpp"
#include "endpoint/resolve.hpp"

namespace nvmeext {
namespace {

using namespace std::string_view_literals;

struct Wrapping {
  const char* what;
  std::string_view magic;
  const char* format;    ///< For --from; or else:
  const char* unpacker;  ///< A command that prints the content of standard input, or of a file.
  std::size_t offset = 0;
};

constexpr std::array wrappings{Wrapping{"an xz archive", "\xfd\x37zXZ\0"sv, nullptr, "xzcat"},
                               Wrapping{"a gzip archive", "\x1f\x8b\x08", nullptr, "zcat"},
                               Wrapping{"a zstd archive", "\x28\xb5\x2f\xfd", nullptr, "zstdcat"},
                               Wrapping{"a zstd archive", "\x50\x2a\x4d\x18", nullptr, "zstdcat"},
                               Wrapping{"a bzip2 archive", "1AY&SY", nullptr, "bzcat", 4},
                               Wrapping{"an LZ4 archive", "\x04\x22\x4d\x18", nullptr, "lz4cat"},
                               Wrapping{"an lzip archive", "LZIP\1", nullptr, "lzip -dc"},
                               Wrapping{"an lzop archive", "\x89LZO\0"sv, nullptr, "lzop -dc"},
                               Wrapping{"an LZMA archive", "\x5d\0\0\x80\0"sv, nullptr, "lzcat"},
                               Wrapping{"a zip archive", "PK\3\4", nullptr, "unzip -p"},
                               Wrapping{"a 7z archive", "7z\xbc\xaf\x27\x1c", nullptr, "7z e -so"},
                               Wrapping{"a RAR archive", "Rar!\x1a\x07", nullptr, "unrar p -inul"},
                               Wrapping{"a tar archive", "ustar", nullptr, "tar -xOf", 257},
                               Wrapping{"a partclone image", "partclone-image", nullptr, nullptr},
                               Wrapping{"an ntfsclone image", "\0ntfsclone-image"sv, nullptr, nullptr},
                               Wrapping{"an Android sparse image", "\x3a\xff\x26\xed", nullptr, nullptr},
                               Wrapping{"a qcow image", "QFI\xfb\0\0\0\1"sv, "qcow"},
                               Wrapping{"a qcow2 image", "QFI\xfb", "qcow2"},
                               Wrapping{"a QED image", "QED\0"sv, "qed"},
                               Wrapping{"a VMDK image", "KDMV", "vmdk"},
                               Wrapping{"a VMDK image", "COWD", "vmdk"},
                               Wrapping{"a VMDK descriptor", "# Disk DescriptorFile", "vmdk"},
                               Wrapping{"a VDI image", "\x7f\x10\xda\xbe", "vdi", nullptr, 64},
                               Wrapping{"a VHDX image", "vhdxfile", "vhdx"},
                               Wrapping{"a VHD image", "conectix", "vpc"},
                               Wrapping{"a Parallels image", "WithoutFreeSpace", "parallels"},
                               Wrapping{"a Parallels image", "WithouFreSpacExt", "parallels"},
                               Wrapping{"a Bochs image", "Bochs Virtual HD Image", "bochs"},
                               Wrapping{"a cloop image", "#!/bin/sh\n#V2.0 Format", "cloop"}};

constexpr std::array trailers{Wrapping{"a VHD image", "conectix", "vpc"},
                              Wrapping{"a DMG image", "koly\0\0\0\4"sv, "dmg"}};

const Wrapping* find_in(std::span<const Wrapping> table, Bytes bytes) {
  for (const Wrapping& wrapping : table) {
    if (text_of(bytes).substr(std::min(wrapping.offset, bytes.size())).starts_with(wrapping.magic)) {
      return &wrapping;
    }
  }
  return nullptr;
}

bool starts_like_map(Bytes start) {
  const std::string decoded = decode_text(text_of(start.first(std::min<std::size_t>(start.size(), 4096))));
  const std::string_view text = trim(decoded);
  const auto has = [&](std::string_view part) { return text.find(part) != text.npos; };
  return text.starts_with("# Mapfile") || text.starts_with("# Rescue Logfile") ||
         text.starts_with("# Domain logfile") || (text.starts_with('<') && has("<bmap")) ||
         (text.starts_with('{') && has("\"extents\""));
}

std::string remedy(const Wrapping& wrapping, bool streamed, const Wording& wording) {
  if (wrapping.format != nullptr) {
    return fmt::format("{} reads the disk in it{}", wording.option("source_format", wrapping.format),
                       streamed ? ", from a file" : "");
  }
  return wrapping.unpacker != nullptr
             ? fmt::format("'{} FILE | nvmeext clone - DST' copies what it holds", wrapping.unpacker)
             : "the program that made it can unpack it";
}

}  // namespace

void warn_of_wrapping(const Endpoint& endpoint, Bytes start, Bytes end, Monitor& monitor) {
  const Wrapping* wrapping = find_in(wrappings, start);
  wrapping = wrapping != nullptr ? wrapping : find_in(trailers, end);
  if (wrapping != nullptr || starts_like_map(start)) {
    monitor.warn(fmt::format(
        "{} looks like {}, but its own bytes are treated as a raw disk; {}, and {} confirms that you want the raw bytes",
        endpoint.name == "-" ? "standard input" : endpoint.name,
        wrapping != nullptr ? wrapping->what : "a map file",
        wrapping != nullptr ? remedy(*wrapping, is_stream(endpoint), monitor.wording())
                            : fmt::format("give the disk as the source, and this file as {}",
                                          monitor.wording().option("map_file", "FILE")),
        monitor.wording().option("source_format", "raw")));
  }
}

void warn_of_wrapped_file(const Endpoint& endpoint, Source& file, Monitor& monitor) {
  std::vector<std::uint8_t> start(std::min<std::uint64_t>(file.size(), 4096));
  std::vector<std::uint8_t> end(std::min<std::uint64_t>(file.size(), 512));
  try {
    if (!start.empty()) {
      file.read(0, start);
      file.read(file.size() - end.size(), end);
    }
  } catch (const Error&) {
    // The copy meets the same fault, and knows what to do about it.
  }
  warn_of_wrapping(endpoint, start, end, monitor);
}

}  // namespace nvmeext
