// A two-motor rover for neurohelm's line protocol, on an Uno and an L298N or TB6612FNG.
// docs/guides/arduino.md has the wiring. Never call delay() here: loop() ends the leases.

#include <Arduino.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

// Measure these three on your rover.
const float TRACK_M = 0.14;     // between the wheels
const float FULL_SPEED = 0.6;   // m/s at full power
const uint8_t LEAST_PWM = 60;   // of 255: the wheels just turn

struct Motor {
  uint8_t enable, ahead, back;  // pins; `enable` needs PWM
};
const Motor LEFT = {9, 4, 5};
const Motor RIGHT = {10, 7, 8};

const uint32_t BAUD = 115200;
const uint32_t LONGEST_LEASE_MS = 2000;
const uint32_t REPORT_MS = 200;
const uint8_t LONGEST_LINE = 160;
const float ARC_RADIUS_M = 0.5;

// A command's m/s ahead and rad/s anticlockwise, for a speed of 1.
struct Motion {
  const char *name;
  float linear, angular;
};
const Motion MOTIONS[] = {
    {"forward", 1, 0},
    {"backward", -1, 0},
    {"left", 0, 1},
    {"right", 0, -1},
    {"left-45", 0, 1},
    {"right-45", 0, -1},
    {"forward-left", 1, 1 / ARC_RADIUS_M},
    {"forward-right", 1, -1 / ARC_RADIUS_M},
    {"backward-left", -1, -1 / ARC_RADIUS_M},
    {"backward-right", -1, 1 / ARC_RADIUS_M},
};

// A number that the line did not give is NaN.
struct Order {
  const char *command;
  float speed, linear, angular, leaseMs;
};

char line[LONGEST_LINE + 1];
uint8_t lineLength = 0;
bool lineSpoilt = false;
char *cursor;

bool moving = false;
uint32_t lineBegan = 0, leaseBegan = 0, leaseMs = 0, reportedAt = 0;

// Motors

// `share` is from -1 to 1. At 0 the motor brakes.
void turnMotor(const Motor &motor, float share) {
  analogWrite(motor.enable, 0);
  digitalWrite(motor.ahead, share >= 0 ? HIGH : LOW);
  digitalWrite(motor.back, share <= 0 ? HIGH : LOW);
  float power = LEAST_PWM + (255 - LEAST_PWM) * fabs(share);
  analogWrite(motor.enable, share == 0 ? 255 : (uint8_t)(power + 0.5));
}

// Where a wheel cannot go so fast, both slow down, so that the curve stays the same.
void drive(float linear, float angular) {
  float left = linear - angular * TRACK_M / 2, right = linear + angular * TRACK_M / 2;
  float full = fmax(FULL_SPEED, fmax(fabs(left), fabs(right)));
  turnMotor(LEFT, left / full);
  turnMotor(RIGHT, right / full);
  moving = left != 0 || right != 0;
}

void halt() { drive(0, 0); }

// Reading an order: one flat JSON object, with known keys only

void skipBlanks() { cursor += strspn(cursor, " \t\r"); }

bool take(char wanted) {
  skipBlanks();
  if (*cursor != wanted) return false;
  cursor++;
  return true;
}

const char *takeText() {
  if (!take('"')) return NULL;
  char *text = cursor, *end = strchr(cursor, '"');
  if (!end) return NULL;
  *end = '\0';
  cursor = end + 1;
  return text;
}

bool takeDigits() {
  size_t count = strspn(cursor, "0123456789");
  cursor += count;
  return count > 0;
}

// strtod alone would also take "nan", "inf" and "0x10".
bool takeNumber(float &number) {
  if (!isnan(number)) return false;  // the key came twice
  skipBlanks();
  const char *start = cursor;
  if (*cursor == '-') cursor++;
  if (*cursor == '0') cursor++;
  else if (!takeDigits()) return false;
  if (*cursor == '.') {
    cursor++;
    if (!takeDigits()) return false;
  }
  if (*cursor == 'e' || *cursor == 'E') {
    cursor++;
    if (*cursor == '+' || *cursor == '-') cursor++;
    if (!takeDigits()) return false;
  }
  number = strtod(start, NULL);
  return fabs(number) < 1e6;
}

bool takeField(Order &order) {
  const char *key = takeText();
  if (!key || !take(':')) return false;
  if (!strcmp(key, "command")) return !order.command && (order.command = takeText());
  if (!strcmp(key, "speed")) return takeNumber(order.speed);
  if (!strcmp(key, "linear")) return takeNumber(order.linear);
  if (!strcmp(key, "angular")) return takeNumber(order.angular);
  if (!strcmp(key, "lease_ms")) return takeNumber(order.leaseMs);
  return false;
}

bool parseLine(Order &order) {
  cursor = line;
  if (!take('{')) return false;
  do {
    if (!takeField(order)) return false;
  } while (take(','));
  return take('}') && take('\0') && order.command;
}

// Whether the order was a motion. All else, `halt` and `reset` included, is a halt.
bool startMotion(const Order &order) {
  if (!(order.leaseMs >= 1)) return false;
  // From the line's first byte, so that one which was held up gains no time.
  leaseBegan = lineBegan;
  leaseMs = fmin(order.leaseMs, LONGEST_LEASE_MS);
  if (millis() - leaseBegan >= leaseMs) return false;
  if (!strcmp(order.command, "drive")) {
    if (isnan(order.linear) || isnan(order.angular)) return false;
    drive(order.linear, order.angular);
    return true;
  }
  for (const Motion &motion : MOTIONS) {
    if (order.speed > 0 && !strcmp(order.command, motion.name)) {
      drive(motion.linear * order.speed, motion.angular * order.speed);
      return true;
    }
  }
  return false;
}

void receive(char letter) {
  if (letter == '\n') {
    line[lineLength] = '\0';
    Order order = {NULL, NAN, NAN, NAN, NAN};
    if (lineSpoilt || !parseLine(order) || !startMotion(order)) halt();
    lineLength = 0;
    lineSpoilt = false;
  } else if (letter == '\0' || lineLength == LONGEST_LINE) {
    if (moving) halt();
    lineSpoilt = true;
  } else {
    if (lineLength == 0) lineBegan = millis();
    line[lineLength++] = letter;
  }
}

// A report that does not fit in the port's buffer is left out, because print() would wait.
void report() {
  const char *text = moving ? "{\"accepts\":[\"drive\"],\"moving\":true}\n"
                            : "{\"accepts\":[\"drive\"],\"moving\":false}\n";
  if (Serial.availableForWrite() >= (int)strlen(text)) Serial.print(text);
}

void prepareMotor(const Motor &motor) {
  pinMode(motor.enable, OUTPUT);
  pinMode(motor.ahead, OUTPUT);
  pinMode(motor.back, OUTPUT);
}

void setup() {
  prepareMotor(LEFT);
  prepareMotor(RIGHT);
  halt();
  Serial.begin(BAUD);
}

// Times are only ever subtracted, which stays right when millis() wraps after 49 days.
void loop() {
  if (moving && millis() - leaseBegan >= leaseMs) halt();
  if (Serial.available()) receive(Serial.read());  // one byte, so that a flood delays nothing
  if (millis() - reportedAt >= REPORT_MS) {
    reportedAt = millis();
    report();
  }
}
