// The engine's types. fpga/host/wire.h has those that cross the link, and docs/fpga-interface.md
// describes them.
//
// Yosys 0.23 has no `import`, casts to a type, or structs as function arguments, and it silently
// misreads an array whose element type comes from a package. So arrays are of plain `logic`.
package ws_pkg;
  localparam int CYCLE_BITS = 48;
  localparam int ADDRESS_BITS = 48;
  localparam int LATENCY_BITS = 14;
  localparam int WAIT_BITS = 6;  // how far a result can be ahead of its core's `next`
  localparam int SCALE_BITS = 53;  // of which 32 are the fraction
  localparam int SCALED_BITS = 36;  // a latency times a scale
  localparam int POINTER_BITS = 10;
  localparam int BEAT_BITS = 256;
  localparam int SWEEP_BITS = 26;

  typedef logic [7:0] core_t;
  typedef logic [CYCLE_BITS-1:0] cycle_t;
  typedef logic [CYCLE_BITS+7:0] turn_t;  // a cycle, then a core
  typedef logic [ADDRESS_BITS-1:0] address_t;
  typedef logic [LATENCY_BITS-1:0] latency_t;
  typedef logic [WAIT_BITS-1:0] wait_t;
  typedef logic [SCALE_BITS-1:0] scale_t;
  typedef logic [POINTER_BITS-1:0] pointer_t;
  typedef logic [SWEEP_BITS-1:0] sweep_t;
  typedef logic [63:0] word_t;

  // Later than any cycle, with room to add to it.
  localparam logic [CYCLE_BITS-1:0] NEVER = 48'h8000_0000_0000;

  // ---- From the host ----

  localparam logic [15:0] MAGIC = 16'h7773;

  typedef enum logic [7:0] {
    PACKET_APPEND,
    PACKET_START,
    PACKET_REPLACE,
    PACKET_PATCH,
    PACKET_WARM,
    PACKET_RUN
  } packet_e;

  typedef struct packed {
    logic [15:0] count;
    logic [15:0] pointer;
    core_t core;
    packet_e kind;
    logic [15:0] magic;
  } packet_t;

  typedef enum logic [1:0] {
    ROLE_OP,
    ROLE_START,
    ROLE_CROSS,
    ROLE_JUMP
  } role_e;

  typedef enum logic [3:0] {
    OP_SIMPLE,
    OP_MULTIPLY,
    OP_FLOAT,
    OP_DIVIDE,
    OP_PAUSE,
    OP_CLOCK,
    OP_SYSTEM,
    OP_INVALID,
    OP_BRANCH,
    OP_JUMP,
    OP_CALL,
    OP_INDIRECT_JUMP,
    OP_INDIRECT_CALL,
    OP_RETURN
  } kind_e;

  typedef struct packed {
    role_e role;
    logic report;  // the host waits to hear of its commit
    logic eager;  // a crossing may follow, which does not wait for the core's turn
    logic last;  // of its instruction's pieces
    logic loads;
    logic hinted;  // the next is known
    logic [1:0] wrong_lines;
    logic [4:0] spin;
    logic [3:0] length;
    kind_e kind;
    logic [17:0] results;
    logic [23:0] sources;
  } op_t;

  // At most one word, within one line. The steps happen from the last flag here to the first.
  typedef struct packed {
    logic [2:0] unused;
    logic count_store;
    logic count_load;
    logic write;
    logic touch;
    logic fault;
    logic compare;
    logic needs_write;
    logic needs_read;
    logic probe;
    logic owning;  // a probe or touch needs the right to write
    logic [2:0] size;  // less one
    address_t address;
  } access_t;

  typedef struct packed {
    word_t second;  // where a branch went, or what is stored after a comparison
    word_t first;  // a value, a named target, a program counter or a warp
    access_t access;
    op_t op;
  } entry_t;

  typedef struct packed {
    logic warped;
    logic alone;
    logic is_private;
    logic [1:0] hit_level;
    scale_t scale;
  } warp_t;
  localparam int WARP_BITS = SCALE_BITS + 5;

  typedef enum logic [1:0] {
    USE_FETCH,
    USE_LOAD,
    USE_STORE
  } use_e;
  typedef logic [1:0] use_t;

  // ---- To the host ----

  typedef enum logic [3:0] {
    NOTICE_PROGRESS,
    NOTICE_WATCHED,
    NOTICE_REFUTED,
    NOTICE_ASTRAY,
    NOTICE_KERNEL,
    NOTICE_FAULT,
    NOTICE_REFUSED,
    NOTICE_CODE_FILL,
    NOTICE_DATA_FILL,
    NOTICE_AT_TIME,
    NOTICE_AT_GOAL,
    NOTICE_AT_HALT
  } notice_e;

  typedef struct packed {
    pointer_t head;
    core_t core;
    logic [3:0] kind;
  } heading_t;

  // For the kinds up to NOTICE_REFUSED. The counts are the core's since its last such notice.
  typedef struct packed {
    logic [39:0] saved;
    logic [23:0] dependence;
    word_t detail;  // the cycle of issue, or the program counter that was predicted
    logic [15:0] branch_stall;
    cycle_t next;
    logic [11:0] spun;
    logic [5:0] mispredictions;
    logic [5:0] branches;
    logic [5:0] stores;
    logic [5:0] loads;
    logic [5:0] instructions;
    heading_t heading;
  } pass_notice_t;

  typedef struct packed {
    cycle_t coherence_stall;
    cycle_t dram_stall;
    cycle_t llc_stall;
    logic [8:0] invalidations;
    logic cold_miss;
    logic llc_miss;
    logic l1_miss;
    logic lost;
  } fill_t;

  typedef struct packed {
    word_t coherence_stall;
    word_t dram_stall;
    word_t llc_stall;
    logic [28:0] unused;
    logic [8:0] invalidations;
    logic cold_miss;
    logic llc_miss;
    logic l1_miss;
    logic lost;
    heading_t heading;
  } fill_notice_t;

  typedef enum logic [3:0] {
    ERROR_NONE,
    ERROR_HEADER,
    ERROR_TRUNCATED,
    ERROR_POINTER,
    ERROR_OVERRUN,
    ERROR_ENTRY,
    ERROR_UNTIMELY,
    ERROR_CLOCK
  } error_e;

  // ---- Inside ----

  typedef struct packed {
    logic [23:0] set_mask;
    logic [7:0] ways;
  } geometry_t;

  typedef struct packed {
    latency_t l1d;
    latency_t system;
    latency_t clock;
    latency_t pause;
    latency_t divide;
    latency_t floating;
    latency_t multiply;
  } latencies_t;

  typedef struct packed {
    latency_t dram_interval;
    latency_t dram;
    latency_t remote;
    latency_t bank_interval;
  } delays_t;

  typedef enum logic [2:0] {
    LINE_EMPTY,
    LINE_TAKEN,  // invalid, but its tag tells that another core took it
    LINE_SHARED,
    LINE_EXCLUSIVE,
    LINE_MODIFIED
  } line_e;
  typedef logic [2:0] line_t;

  // What one pass of an entry through the pipeline does. Its core stays in the pipeline for those
  // that request a fill.
  typedef enum logic [4:0] {
    DO_NOTHING,
    DO_RETRY,
    DO_FLUSH,
    DO_START,
    DO_CROSS,
    DO_JUMP,
    DO_OPEN_BURST,
    DO_CLOSE_BURST,
    DO_AWAIT_CODE,
    DO_REQUEST_CODE,
    DO_TAKE_CODE,
    DO_NEXT_LINE,
    DO_AWAIT_TURN,  // from here on, the instruction has been fetched
    DO_AWAIT_DATA,
    DO_REFUSE,
    DO_REFUTE,
    DO_FAULT,
    DO_ASK,
    DO_REQUEST_DATA,
    DO_PIECE,
    DO_RETIRE
  } verdict_e;

  // A core that leaves the phase.
  typedef struct packed {
    logic valid;
    logic acts;
    logic halts;
    cycle_t cycle;
  } parking_t;

  function automatic cycle_t later(cycle_t a, cycle_t b);
    later = a > b ? a : b;
  endfunction

  // Of the lowest bit that is set.
  function automatic logic [5:0] lowest(word_t bits);
    word_t one;
    one = bits & -bits;
    lowest = {
      |(one & 64'hffff_ffff_0000_0000),
      |(one & 64'hffff_0000_ffff_0000),
      |(one & 64'hff00_ff00_ff00_ff00),
      |(one & 64'hf0f0_f0f0_f0f0_f0f0),
      |(one & 64'hcccc_cccc_cccc_cccc),
      |(one & 64'haaaa_aaaa_aaaa_aaaa)
    };
  endfunction
endpackage
