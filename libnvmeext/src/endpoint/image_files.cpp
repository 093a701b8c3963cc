#include "endpoint/image_files.hpp"

#include <fcntl.h>
#include <unistd.h>
#include <nlohmann/json.hpp>

#include "base/fail.hpp"
#include "base/json.hpp"
#include "base/process.hpp"
#include "base/text.hpp"
#include "base/text_file.hpp"
#include "base/units.hpp"
#include "endpoint/image_features.hpp"
#include "endpoint/image_tables.hpp"
#include "endpoint/stream.hpp"
#include "host/users.hpp"

namespace nvmeext {
namespace {

struct Member {
  std::string path;
  std::string format;  ///< Empty for an extent or a data file.
  std::size_t depth = 0;
  Range holds;                             ///< The part of the disk whose data is in it.
  std::optional<std::uint64_t> end_bytes;  ///< Its size, if nothing may point past that.
};

std::string escaped(const std::string& value) {
  std::string text;
  for (const char letter : value) {
    text.append(letter == ',' ? 2 : 1, letter);
  }
  return text;
}

/// VHD has two sizes. The one from its geometry may be short, and QEMU picks by the program that made it.
std::string driver_options(const std::string& format) {
  return "driver=" + format + (format == "vpc" ? ",force_size_calc=current_size" : "");
}

void for_each_line(const std::vector<std::string>& command, Monitor& monitor,
                   const std::function<void(std::string_view)>& visit) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) {
    fail_errno(errno, "cannot run {}", command[0]);
  }
  File theirs(ends[1], command[0]);
  Stream ours(File(ends[0], command[0]), monitor);
  Process process(command, theirs.fd(), Process::Ending::killed);
  theirs = File();
  std::string text;
  std::vector<std::uint8_t> piece(64 * kib);
  for (std::size_t count = piece.size(); count == piece.size(); monitor.tick()) {
    count = ours.read(piece);
    text += text_of(Bytes(piece).first(count));
    const std::size_t whole = text.rfind('\n') + 1;
    for (const std::string_view line : split(std::string_view(text).substr(0, whole), '\n')) {
      visit(line);
    }
    text.erase(0, whole);
  }
  process.finish();
}

std::string start_of(const std::string& path, std::size_t size_bytes) {
  std::vector<std::uint8_t> start(size_bytes);
  start.resize(File::open(path, O_RDONLY).read_at(0, start));
  return std::string(text_of(start));
}

/// QEMU opens these without a word, and gives other bytes than the disk has.
void reject_misread(const std::string& path, const std::string& format, const Json& layer,
                    const Json& facts) {
  if (facts.value("corrupt", false)) {
    fail(ErrorKind::io, "{} is marked as corrupt; 'qemu-img check' shows the damage", path);
  }
  if (format == "vpc") {
    if (const std::string footer = start_of(path, 64);
        footer.size() == 64 && footer.starts_with("conectix") && footer[63] == 4) {
      fail(ErrorKind::unsupported,
           "{} is a differencing VHD, whose parent QEMU does not read; merge the two first", path);
    }
  }
  if (format != "vmdk" || start_of(path, 4) == "KDMV" || start_of(path, 4) == "COWD") {
    return;
  }
  std::uint64_t sectors = 0;
  const std::string descriptor = decode_text(start_of(path, mib));
  for (const std::string_view line : split(descriptor, '\n')) {
    const auto words = split_words(line);
    if (words.size() > 2 && (words[0] == "RW" || words[0] == "RDONLY" || words[0] == "NOACCESS")) {
      sectors += to_number(words[1]).value_or(0);
    }
  }
  if (const auto size = layer.at("virtual-size").get<std::uint64_t>(); sectors * 512 != size) {
    fail(ErrorKind::unsupported,
         "the extents of {} come to {} bytes, but QEMU reads only {}, because it skips some kinds of extent",
         path, sectors * 512, size);
  }
}

void add_layer(const std::string& path, const Json& layer, std::size_t depth, std::vector<Member>& members) {
  const auto format = layer.at("format").get<std::string>();
  const auto add = [&](const std::string& name, const std::string& own_format, Range holds) {
    const auto status = path_status(name);
    // A raw backing file may end early: the rest is zeros by design.
    const bool checked = status && S_ISREG(status->st_mode) && format != "raw";
    members.push_back({name, own_format, depth, holds,
                       checked ? std::optional<std::uint64_t>(status->st_size) : std::nullopt});
  };
  const Json facts = layer.value("format-specific", Json::object()).value("data", Json::object());
  const bool in_parts = path_status(path) && format == "vmdk" && start_of(path, 4) != "COWD" &&
                        facts.value("create-type", "") != "monolithicSparse" &&
                        facts.value("create-type", "") != "streamOptimized";
  add(path, format, in_parts || facts.contains("data-file") ? Range{} : all_bytes);
  if (path_status(path)) {
    reject_misread(path, format, layer, facts);
  }
  if (facts.contains("data-file")) {
    add(facts.at("data-file"), "", all_bytes);
  }
  std::uint64_t offset = 0;

  for (const Json& extent : in_parts ? facts.at("extents") : Json::array()) {
    const std::uint64_t begin =
        std::exchange(offset, offset + extent.at("virtual-size").get<std::uint64_t>());
    add(extent.at("filename"), "", {begin, offset});
  }
}

std::vector<Member> list_members(const std::string& path, const std::string& format, Monitor& monitor) {
  std::string text;
  for_each_line({"qemu-img", "info", "--force-share", "--backing-chain", "--output=json", "--image-opts",
                 image_options(path, format)},
                monitor, [&](std::string_view line) { text += line; });
  std::vector<Member> members;
  const Json layers = Json::parse(text);
  for (std::size_t depth = 0; depth < layers.size(); ++depth) {
    add_layer(depth == 0 ? path : layers[depth].at("filename").get<std::string>(), layers[depth], depth,
              members);
  }
  return members;
}

void require_bytes(const Member& member, std::uint64_t needed_bytes) {
  if (needed_bytes > member.end_bytes.value_or(UINT64_MAX)) {
    fail(ErrorKind::io, "{} is cut short: it has {} bytes, and the image has data up to byte {} of it",
         member.path, *member.end_bytes, needed_bytes);
  }
}

void check_map(const std::vector<Member>& members, const std::string& options, Monitor& monitor) {
  for_each_line(
      {"qemu-img", "map", "--output=json", "--image-opts", options}, monitor, [&](std::string_view line) {
        if (line.find("\"offset\"") == line.npos) {
          return;
        }
        const Json entry = Json::parse(line.substr(line.find('{'), line.rfind('}') + 1 - line.find('{')));
        const auto start = entry.at("start").get<std::uint64_t>();
        const std::uint64_t end =
            entry.at("offset").get<std::uint64_t>() + entry.at("length").get<std::uint64_t>();
        for (const Member& member : members) {
          if (entry.at("data") == true && entry.at("depth") == member.depth &&
              !intersection(member.holds, {start, start + 1}).empty()) {
            require_bytes(member, end);
          }
        }
      });
}

ImageFiles examine(const std::string& path, const std::string& format, Access access, Monitor& monitor) {
  reject_unread_features(path, format, image_options(path, format));
  const std::vector<Member> members = list_members(path, format, monitor);
  ImageFiles files{.options = image_options(path, format)};
  bool busy = false;
  for (const Member& member : members) {
    if (!path_status(member.path)) {
      monitor.warn(fmt::format("{} also reads {}, which is not a local file, and so cannot be checked", path,
                               member.path));
      continue;
    }
    const Footprint footprint = path_footprint(member.path);
    for (const User& user : find_users(footprint)) {
      busy = busy || user.writes;
    }
    if (&member != &members.front()) {
      (member.depth == 0 ? files.parts : files.backing).push_back(footprint);
    }
  }
  if (access == Access::read && busy) {
    // Only a live copy goes on with it, and its files may grow.
    files.options += ",force-share=on";
  } else if (access == Access::read) {
    for (const Member& member : members) {
      if (member.end_bytes) {
        require_bytes(member, end_of_tables(File::open(member.path, O_RDONLY), member.format, monitor));
      }
    }
    check_map(members, files.options, monitor);
  }
  return files;
}

}  // namespace

std::string image_options(const std::string& path, const std::string& format) {
  return driver_options(format) + ",file.filename=" + escaped(path);
}

ImageFiles examine_image(const std::string& path, const std::string& format, Access access,
                         Monitor& monitor) {
  try {
    return examine(path, format, access, monitor);
  } catch (const Json::exception& error) {
    fail(ErrorKind::io, "cannot understand what qemu-img says of {}: {}", path, error.what());
  }
}

}  // namespace nvmeext
