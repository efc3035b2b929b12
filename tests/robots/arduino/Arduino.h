// As much of the Arduino core as the sketch uses, for a shared library that the tests step.
#pragma once
#include <stdint.h>

#include <string>

enum { LOW, HIGH, OUTPUT };

extern "C" {
uint32_t now_ms;
int room = 63;  // in the port's transmit buffer
int pins[20];
bool outputs[20];
void setup();
void loop();
}

inline uint32_t millis() { return now_ms; }
inline void pinMode(uint8_t pin, int mode) { outputs[pin] = mode == OUTPUT; }
inline void digitalWrite(uint8_t pin, int level) { pins[pin] = outputs[pin] ? level : 0; }
inline void analogWrite(uint8_t pin, int duty) { pins[pin] = duty; }

static struct {
  std::string received, sent;
  void begin(uint32_t) {}
  int available() { return received.size(); }
  int availableForWrite() { return room; }
  void print(const char *text) { sent += text; }
  int read() {
    uint8_t first = received[0];
    received.erase(0, 1);
    return first;
  }
} Serial;

// Runs loop() until it has read these bytes, and returns what it printed.
extern "C" const char *exchange(const char *bytes, int count) {
  Serial.received.append(bytes, count);
  Serial.sent.clear();
  do loop();
  while (Serial.available());
  return Serial.sent.c_str();
}
