// run_driver COMMAND KEY=VALUE...: nvmeext::run() of the shared library, which prints the result.
#include <iostream>

#include <nvmeext/run.hpp>

int main(int argc, char** argv) {
  try {
    nvmeext::Settings settings;
    for (int i = 2; i < argc; ++i) {
      const std::string word = argv[i];
      settings.set(word.substr(0, word.find('=')), word.substr(word.find('=') + 1));
    }
    std::cout << nvmeext::run(argc > 1 ? argv[1] : "", settings).json() << '\n';
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
