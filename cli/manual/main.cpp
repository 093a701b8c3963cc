#include <cstdio>
#include <fstream>

#include "manual/manual.hpp"

int main(int argc, char** argv) {
  using namespace nvmeext::cli;
  if (argc != 2) {
    std::fputs("usage: write_manual DIRECTORY, which has man/ and completions/\n", stderr);
    return 2;
  }
  bool written = true;
  const auto write = [&](const std::string& name, const std::string& text) {
    written = std::ofstream(argv[1] + name) << text << std::flush && written;
  };
  write("/man/nvmeext.1", program_page());
  for (const CommandSpec* command : all_commands()) {
    write("/man/" + page_name(*command) + ".1", command_page(*command));
  }
  write("/completions/nvmeext.bash", bash_completion());
  write("/completions/_nvmeext", zsh_completion());
  write("/completions/nvmeext.fish", fish_completion());
  return written ? 0 : 1;
}
