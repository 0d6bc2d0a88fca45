// Builds a case in code, follows a run with an observer, and reads a result file.

#include <epifront/result.hpp>
#include <epifront/run.hpp>
#include <iostream>

namespace {

epifront::Case sir() {
  epifront::Case scenario;
  scenario.compartments = {"S", "I", "R"};
  scenario.flows = {{"infection", {"S", "I", "beta * S * I / N"}},
                    {"recovery", {"I", "R", "gamma * I"}}};
  scenario.parameters = {{"beta", epifront::Formula(0.5)}, {"gamma", epifront::Formula(0.25)}};
  scenario.initial = {{"S", epifront::Formula(999'999)}, {"I", epifront::Formula(1)}};
  scenario.time.end = 200;
  scenario.output.every = 25;
  return scenario;
}

class Bulletin : public epifront::Observer {
 public:
  void record(const epifront::Frame& frame) override {
    std::cout << "day " << frame.time << ": " << frame.series[1] << " infected\n";
  }
  void warn(const std::string& message) override { std::cerr << message << '\n'; }
};

}  // namespace

int main() {
  try {
    Bulletin bulletin;
    const epifront::Summary summary = epifront::run(sir(), bulletin);
    std::cout << "peak: " << summary.peak[1].second.value << '\n';

    epifront::run_to_file(sir(), "sir.h5", bulletin);
    const epifront::Result result("sir.h5");
    std::cout << "never infected: " << result.series("S").back() << '\n';
  } catch (const epifront::Error& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
