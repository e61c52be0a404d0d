-- A Wireshark dissector for the captures of `motesql --capture`, as docs/wire-format.md specifies them.
-- Copy it to Wireshark's folder of personal Lua plugins, or load it with `-X lua_script:motesql.lua`.
--
-- Wireshark 4.0 has Lua 5.2, so this file uses no bitwise operators and no `//`.
-- A new kind of frame needs a function and an entry in KINDS, and any new fields in FIELDS.

local LAST_VERSION, MIC_BYTES, PLAN_BYTES = 2, 6, 512
local LONGEST_QUERY = 1000 * 366 * 24 * 3600 * 1e6

local motesql = Proto("motesql", "motesql sensor network")

local DETECT, ALWAYS, NEVER = 0, 1, 2
motesql.prefs.mic = Pref.enum("Frames end in a MIC", DETECT, "They do on a network with a key.",
  { { 1, "detect", DETECT }, { 2, "always", ALWAYS }, { 3, "never", NEVER } }, false)

local NOTES = {}
for name, note in pairs {
  truncated = { "Truncated", expert.group.MALFORMED, expert.severity.ERROR },
  malformed = { "Malformed", expert.group.MALFORMED, expert.severity.ERROR },
  unknown = { "Unknown to this dissector", expert.group.UNDECODED, expert.severity.WARN },
} do
  NOTES[name] = ProtoExpert.new("motesql." .. name, table.unpack(note))
end
motesql.experts = NOTES

-- Filled in at the end, since some fields take their values' names from the tables below.
local fields = {}

-- What the first pass learns about the capture.
local capture
function motesql.init()
  capture = { mic_votes = 0, last_piece_end = {}, plans = {}, latest_plan = {}, plan_of_frame = {} }
end

---------------------------------------------------------------------------------------------------
-- A reader moves through bytes, and adds what it reads to a tree and to the Info column.

local Reader = {}
Reader.__index = Reader

local function reader(tvb, tree, pinfo, info)
  local r = { tvb = tvb, tree = tree, pinfo = pinfo, info = info, at = 0, stop = tvb:reported_len() }
  return setmetatable(r, Reader)
end

-- Ends the dissection with an expert note.
local function fail(note, text, ...)
  error({ note = NOTES[note], text = text:format(...) })
end

function Reader:left()
  return self.stop - self.at
end

function Reader:take(length)
  if self.at + length > math.min(self.stop, self.tvb:len()) then fail("truncated", "Truncated") end
  self.at = self.at + length
  return self.tvb(self.at - length, length)
end

-- Reads a value of a type, and shows it as a field unless it is an absent option.
function Reader:add(name, read)
  local start = self.at
  local value = read(self)
  if value ~= nil then self.tree:add(fields[name], self.tvb(start, self.at - start), value) end
  return value
end

function Reader:add_rest(name)
  if self:left() > 0 then self.tree:add(fields[name], self:take(self:left())) end
end

-- A space goes before all but a comma.
function Reader:say(text, ...)
  local is_joined = #self.info == 0 or text:find("^,")
  self.info[#self.info + 1] = (is_joined and "" or " ") .. text:format(...)
end

function Reader:finish()
  if self:left() > 0 then fail("malformed", "Bytes left over: %d", self:left()) end
end

-- Calls `read` for each item of a list, and gives the results.
function Reader:each(length, read)
  local start, outer, items = self.at, self.stop, {}
  self:take(length)
  self.at, self.stop = start, self.at
  while self:left() > 0 do items[#items + 1] = read(self) or false end
  self.stop = outer
  return items
end

---------------------------------------------------------------------------------------------------
-- A type is a function that takes a value from a reader. These are postcard's.

local function u8(r) return r:take(1):uint() end
local function i8(r) return r:take(1):int() end

-- It gives a UInt64, since the numbers of Lua 5.2 have only 53 bits.
local function varint(r, bits)
  local value = UInt64.new(0)
  for shift = 0, bits - 1, 7 do
    local byte = u8(r)
    if byte >= 2 ^ (bits - shift) then break end
    value = value:bor(UInt64.new(byte % 128):lshift(shift))
    if byte < 128 then return value end
  end
  fail("malformed", "A number has more than %d bits", bits)
end

-- From Lua 5.3 on, `floor` makes an integer, which prints without a point.
local function u16(r) return math.floor(varint(r, 16):tonumber()) end
local function u32(r) return math.floor(varint(r, 32):tonumber()) end

local function i64(r)
  local zigzag = varint(r, 64)
  local half = Int64.new(zigzag:rshift(1))
  return zigzag:lower() % 2 == 0 and half or half:bnot()
end

local function bool(r)
  local byte = u8(r)
  if byte > 1 then fail("malformed", "A flag is %d", byte) end
  return byte == 1
end

local function option(read)
  return function(r) if bool(r) then return read(r) end end
end

-- The types from here on give text. This one reads a value for each `%s` of its format.
local function text(format, ...)
  local types = { ... }
  return function(r)
    local values = {}
    for index, read in ipairs(types) do values[index] = tostring(read(r) or "none") end
    return format:format(table.unpack(values))
  end
end

local function list(read, separator)
  return function(r) return table.concat(r:each(u32(r), read), separator) end
end

-- Each variant is a word, or the arguments of `text`.
local function enum(what, variants)
  return function(r)
    local number = u32(r)
    local variant = variants[number] or fail("unknown", "Unknown %s %d", what, number)
    return type(variant) == "string" and variant or text(table.unpack(variant))(r)
  end
end

---------------------------------------------------------------------------------------------------
-- Plans

-- A plan holds only the hash of a name. These are the simulator's names, and yours can join them.
local NAMES = {}
for word in ("temp humidity light voltage accel_x accel_y mag_x mag_y noise x y led motesql_wire_version motesql_etx"):gmatch("%S+") do
  local hash = UInt64.new(0x811c9dc5)
  for index = 1, #word do hash = hash:bxor(word:byte(index)) * 0x01000193 end
  NAMES[hash:rshift(8):bxor(hash:band(0xff):lshift(16)):lower() % 0x1000000] = word
end

local function name(r)
  local hash = r:take(3):uint()
  return NAMES[hash] or ("#%06x"):format(hash)
end

local span = text("%s..%s", i64, i64)
local priorities = text("%s priorities, first id %s", u32, option(u32))
local buffer = text("stamp %s, %s rows, %s fields, first block %s, %s blocks", u32, u16, u8, u8, u8)

local attribute = enum("attribute", {
  [0] = "nodeid", "depth", "parent", { "%s:%s", name, u8 }, "degree", "epoch",
  { "firings(%s)", name }, { "accumulator(%s)", u16 }, { "field(%s)", u8 },
})

local program = list(enum("instruction", {
  [0] = { "%s", i64 }, { "%s", attribute }, { "scale(%s)", i8 }, "negate", "+", "-", "*", "/", "%",
  { "%s", enum("comparison", { [0] = "=", "<>", "<", "<=", ">", ">=" }) },
  "and", "or", "not", "is-null", "tally", "key", "log", "null", { "copy(%s)", u8 }, "nip",
  { "branch(%s)", u16 }, { "skip(%s)", u16 }, ">>", { "append(%s)", span },
}), " ")

local extra = enum("extra", {
  [0] = { "peers (%s)", list(u32, ", ") },
  { "action (%s) of %s", name, program },
  { "groups (by %s, keys to %s, %s kept, %s in a frame, %s frames)", program, u32, u16, u8, u8 },
  { "accumulator (%s, %s panes of %s epochs) of %s",
    enum("fold", { [0] = "latest", "greatest", "sum", "mean", "slope" }), u8, u32, program },
  { "read (%s)", buffer },
  { "write (%s) of %s", buffer, list(program, ", ") },
  { "rounds (to ring %s, %s in an epoch, replies within %s µs, %s rings taper by %s µs)", u16, u16, i64, u16, i64 },
  { "seek (%s) to %s", buffer, list(text("epochs from %s, %s of them", u32, u16), "; ") },
})

local fm = { "fm, %s bitmaps, %s", u16, enum("coding", { [0] = "prefix and suffix", "run lengths" }) }
local extrema = { "extrema, %s minima, offset %s", u16, u8 }
local total = { "total, %s fraction bits", u8 }

local paper = enum("synopsis of the papers", {
  [0] = fm,
  { "%s, base %s, %s digits", text(table.unpack(fm)), u16, u8 },
  extrema,
  { "kmv, %s minima", u16 },
  { "bins, %s bins, chance %s", u16, u32 },
  { "popular, %s sets, capacity %s, least weight %s, values %s", u8, u8, u8, span },
  { "signed, %s copies of %s", u8, enum("sum", { [0] = total, fm, extrema }) },
  total,
  { "q-digest, compression %s, values %s", u16, span },
})

local synopsis = enum("synopsis", {
  [0] = { "PCSA (%s bitmaps, %s bits)", u16, u16 },
  { "id bitmap (ids %s)", span },
  { "extreme (%s of %s)", enum("end", { [0] = "least", "greatest" }), span },
  { "sample (capacity %s, ids %s, values %s)", u8, span, span },
  { "quantized sample (%s, values %s, root %s, %s index bits, %s codebook bits, capacity %s, %s bits)",
    priorities, span, u8, u8, u8, u8, u16 },
  { "presence sample (%s, size %s)", priorities, u8 },
  { "paper (%s)", paper },
  { "row block (%s cells, %s bits)", u8, u8 },
})

local routing = enum("routing", {
  [0] = "broadcast", "tag", "tag2", "tag-ack", "list", "rings", "rings2",
  { "adaptive-rings%s", enum("strictness", { [0] = "", ":strict" }) },
  "flood", { "leaderless:%s:%s:%s", u8, u8, u8 }, "forward-new",
})

local part = text("%s of %s", synopsis, program)

local function page(r)
  local start, outer = r.at, r.tree
  local length = u32(r)
  r.tree = outer:add(r.tvb(start, r.at - start), "Page")
  r:each(length, function() r:add("plan.part", part) end)
  r.tree:set_len(r.at - start)
  r.tree = outer
end

-- It notes in `plan` how to read the query's reports.
local function read_plan(r, plan)
  r:add("plan.period", i64)
  r:add("plan.epochs", option(u32))
  for _, time in ipairs { "slot", "guard", "hop", "lead" } do r:add("plan." .. time, i64) end
  r:add("plan.repeats", bool)
  r:add("plan.frame_bytes", u8)
  r:add("plan.seed", u32)
  r:add("plan.id_numbers", u16)
  r:add("plan.id_pilots", function() return #r:each(u32(r), u8) end)
  r:add("plan.filter", program)
  plan.has_groups = false
  r:each(u32(r), function()
    if r:add("plan.extra", extra):find("^groups") then plan.has_groups = true end
  end)
  plan.is_baseline = #r:each(u32(r), page) == 0
  if plan.is_baseline then
    r:say(", routing %s", r:add("plan.routing", routing))
    r:add("plan.shared_slots", u16)
    r:add("plan.burst", i64)
    page(r)
  end
  r:finish()
end

-- Pieces combine whoever sent them, as they do on a mote. It gives the plan that this one is of.
local function reassemble(pinfo, query, length, offset, piece)
  local key = query .. "/" .. length
  local plan = capture.plans[key] or { hex = {}, missing = length }
  if not pinfo.visited then
    capture.plans[key], capture.latest_plan[query % 256] = plan, plan
    for index = 1, #piece do
      if not plan.hex[offset + index] then plan.missing = plan.missing - 1 end
      plan.hex[offset + index] = ("%02x"):format(piece:byte(index))
    end
    if plan.missing == 0 then plan.whole_in = plan.whole_in or pinfo.number end
  end
  return plan
end

---------------------------------------------------------------------------------------------------
-- The MIC. No bit announces it, so the frames whose lengths show whether they have one vote for the
-- whole capture. A few damaged frames are then outvoted.

local function has_mic()
  return motesql.prefs.mic == ALWAYS or motesql.prefs.mic == DETECT and capture.mic_votes > 0
end

-- `spare` is the number of the frame's bytes that only a MIC would explain.
local function vote(r, spare)
  if r.pinfo.visited then return end
  capture.mic_votes = capture.mic_votes + (spare == MIC_BYTES and 1 or spare == 0 and -1 or 0)
end

local function vote_on_piece(r, sender, length, offset)
  local ending, last_ending = offset + r:left(), capture.last_piece_end[sender]
  capture.last_piece_end[sender] = ending
  if last_ending and offset > 0 then vote(r, last_ending - offset) end
  if ending > length and ending <= length + MIC_BYTES then vote(r, MIC_BYTES) end
  -- A MIC can also end just where the plan does, so this does not count against one that is known.
  if ending == length and not has_mic() then vote(r, 0) end
end

---------------------------------------------------------------------------------------------------
-- Frames. Each function reads a header. If its kind has a payload, it gives a function that reads
-- that, which is called once the MIC is set apart.

-- Each is a name, and then fields with their types.
local LABELS = {
  [0] = { "for all" },
  { "piece", { "from", u32 }, { "serial", u8 }, { "index", u8 }, { "count", u8 } },
  { "for a parent", { "to", u32 } },
  { "for two parents", { "to", u32 }, { "to", u32 } },
  { "offer", { "from", u32 }, { "to", u32 }, { "cost", u16 }, { "retry", bool } },
  { "acknowledgement", { "from", u32 }, { "to", u32 }, { "cost", u16 } },
  { "round", { "from", u32 }, { "round", u16 }, { "last", bool } },
}

local function label(r)
  local number = r:add("label", u32)
  local entry = LABELS[number] or fail("unknown", "Unknown label %d", number)
  r:say(", %s", entry[1])
  for index = 2, #entry do
    local field, read = table.unpack(entry[index])
    r:say("%s=%s", field, r:add("label." .. field, read))
  end
end

local function fragment(r)
  local query, sender, ring = r:add("query", u32), r:add("sender", u32), r:add("ring", u16)
  local age, length, offset = r:add("age", i64), r:add("plan_length", u16), r:add("offset", u16)
  r.pinfo.cols.src = "mote " .. sender
  r:say("query %d, ring %d", query, ring)
  if math.abs(age:tonumber()) > LONGEST_QUERY then fail("malformed", "The age is out of range") end
  if length > PLAN_BYTES then fail("malformed", "The plan is longer than %d bytes", PLAN_BYTES) end
  vote_on_piece(r, query .. "/" .. sender, length, offset)
  return function()
    local ending = offset + r:left()
    if ending > length then fail("malformed", "The piece ends beyond its plan") end
    if length == 0 then return r:say(", lease") end
    r:say(", %d bytes at %d of %d", r:left(), offset, length)
    if r:left() == 0 then return end
    local piece = r:take(r:left())
    r.tree:add(fields.payload, piece)
    local plan = reassemble(r.pinfo, query, length, offset, piece:bytes():raw())
    if plan.whole_in and (ending == length or plan.whole_in == r.pinfo.number) then
      local tvb = ByteArray.new(table.concat(plan.hex)):tvb("Plan")
      r:say("[plan]")
      read_plan(reader(tvb, r.tree:add(fields.plan, tvb()), r.pinfo, r.info), plan)
    end
  end
end

local function request(r)
  r:say("query %d, to ring %d", r:add("query", u8), r:add("ring", u8))
end

local function stop(r)
  r:say("query %d", r:add("query", u32))
end

local function wake(r)
  local host = r:add("host_query", u8)
  r:say("query %d, for %d s, in query %d", r:add("query", u8), r:add("seconds", u32), host)
end

-- A short id can stand for another query later in the capture.
local function plan_of(r, query)
  if not r.pinfo.visited then capture.plan_of_frame[r.pinfo.number] = capture.latest_plan[query] end
  return capture.plan_of_frame[r.pinfo.number] or {}
end

-- Shows the `bits` that a report and a data frame have in common, and gives the means to show more.
local function add_flags(r, plan, bits)
  local function flag(field, mask, words)
    r.tree:add_le(fields[field], bits)
    if bits:le_uint() % (2 * mask) >= mask then r:say(", %s", words) end
  end
  if plan.has_groups then
    flag("more", 1, "more follow")
    flag("overflow", 2, "groups left out")
  else
    r.tree:add_le(fields.page, bits)
    r:say(", page %d", bits:le_uint() % 8)
  end
  flag("out_of_range", 8, "out of range")
  return flag
end

local function report(r)
  r.tree:add(fields.eighth, r.tvb(0, 1))
  local query, epoch, ring = r:add("query", u8), r:add("epoch", u8), r:add("ring", u8)
  r.pinfo.cols.src = "ring " .. ring
  r:say("query %d, epoch %d, ring %d", query, epoch, ring)
  local plan, bits = plan_of(r, query), r:take(2)
  local flag = add_flags(r, plan, bits)
  flag("degraded", 16, "degraded")
  r.tree:add_le(fields.stamp, bits)
  return function()
    if plan.is_baseline then label(r) end
    if plan.has_groups then r:say(", keys from %d", r:add("first_key", u32)) end
    r:add_rest("payload")
  end
end

-- The frames of version 2 have no payload beside their fields.

local function fixed16(r) return r:take(2):le_uint() end
local function fixed32(r) return r:take(4):le_uint() end

local function time_in_query(r)
  local time = i64(r)
  if math.abs(time:tonumber()) > LONGEST_QUERY then fail("malformed", "A time is out of range") end
  return time
end

local function one_of(what, names)
  return function(r)
    local number = u32(r)
    return names[number] and number or fail("malformed", "The %s is %d", what, number)
  end
end

local RECEIPTS = { [0] = "refused", "doubtful", "accepted" }
local RATES = { [0] = "slow", "quick" }

local function unicast(r)
  local to, from = r:add("to", fixed16), r:add("from", fixed16)
  r.pinfo.cols.src, r.pinfo.cols.dst = "mote " .. from, "mote " .. to
  r:add("nonce", fixed16)
  local query = r:add("query", u8)
  r:say("query %d", query)
  return query
end

local function route(r)
  if not bool(r) then return r:say(", no route") end
  r:say(", ring %d, cost %d", r:add("ring", u16), r:add("cost", u16))
  r.tree:add(fields.ancestors, r:take(4))
end

local function data(r)
  local plan = plan_of(r, unicast(r))
  r:say(", epoch %d", r:add("epoch", u8))
  add_flags(r, plan, r:take(1))
  local length = u32(r)
  if length > 0 then r.tree:add(fields.payload, r:take(length)) end
end

local function probe(r)
  unicast(r)
  r:add("wants_cell", bool)
end

local function ack(r)
  r.pinfo.cols.dst = "mote " .. r:add("to", fixed16)
  r:add("nonce", fixed16)
  r:say("%s", RECEIPTS[r:add("receipt", one_of("receipt", RECEIPTS))])
  r:add("cell", option(u8))
  route(r)
  r:add("queries", u8)
  r:add("clock", fixed32)
  r:add("wrapped_age", fixed32)
end

local function beacon(r)
  r.pinfo.cols.src = "mote " .. r:add("sender", u32)
  r:say("query %d", r:add("query", u32))
  r:add("clock", fixed32)
  r:add("wrapped_age", fixed32)
  route(r)
end

local function plan_request(r)
  r.pinfo.cols.dst = "mote " .. r:add("to", fixed16)
  r:say("query %d", r:add("query", u32))
end

local function wake_up(r)
  r:say("query %d, in %s µs", r:add("query", u32), tostring(r:add("flood_in", time_in_query)))
  r:add("listen_for", time_in_query)
  r:add("rate", one_of("rate", RATES))
  r:add("lasting", bool)
end

local function echo_request(r)
  r:say("query %d, to ring %d", r:add("query", u8), r:add("ring", u8))
  r:add("nonce", fixed16)
end

local function echo_reply(r) r:add("nonce", fixed16) end
local function no_fields() end

-- Those of version 2 have 16 added to their numbers.
local KINDS = {
  [1] = { "fragment", fragment },
  [2] = { "request", request },
  [3] = { "stop", stop },
  [4] = { "wake", wake },
  [8] = { "report", report },
  [16] = { "data", data },
  [17] = { "probe", probe },
  [18] = { "ack", ack },
  [19] = { "beacon", beacon },
  [20] = { "solicitation", no_fields },
  [21] = { "plan request", plan_request },
  [22] = { "wake-up", wake_up },
  [23] = { "filler", no_fields },
  [24] = { "echo request", echo_request },
  [25] = { "echo reply", echo_reply },
}

local function frame(r)
  local first = r:take(1)
  local version, number = first:bitfield(0, 4), first:bitfield(4, 4)
  r.tree:add(fields.version, first)
  if version < 1 or version > LAST_VERSION then fail("unknown", "Unknown version %d", version) end
  -- In version 1 the kinds from 8 on are all reports, so that one filter finds them.
  number = version == 1 and math.min(number, 8) or 16 + number
  r.tree:add(fields.kind, first, number)
  local kind = KINDS[number] or fail("unknown", "Unknown kind %d", number)
  r:say("%s:", kind[1])
  r.tree:append_text(", " .. kind[1])
  local payload = kind[2](r)
  if not payload then vote(r, r:left()) end
  local mic_bytes = has_mic() and MIC_BYTES or 0
  if r:left() < mic_bytes then fail("truncated", "Truncated: no room for a MIC") end
  r.stop = r.stop - mic_bytes
  if payload then payload() end
  r:finish()
  r.stop = r.stop + mic_bytes
  r:add_rest("mic")
end

function motesql.dissector(tvb, pinfo, root)
  pinfo.cols.protocol = "motesql"
  local tree = root:add(motesql, tvb())
  local r = reader(tvb, tree, pinfo, {})
  local is_sound, fault = pcall(frame, r)
  if not is_sound then
    -- Anything but a call of `fail` is a bug in this file, and should be seen.
    if type(fault) ~= "table" then error(fault, 0) end
    tree:add_proto_expert_info(fault.note, fault.text)
    r:say("[%s]", fault.text)
  end
  pinfo.cols.info = table.concat(r.info)
  return tvb:len()
end

---------------------------------------------------------------------------------------------------
-- Fields. Each is its name in filters, its ProtoField type, its title and any further arguments.

local function names_of(entries)
  local names = {}
  for number, entry in pairs(entries) do names[number] = entry[1] end
  return names
end

local FIELDS = {
  { "version", "uint8", "Version", base.DEC, nil, 0xf0 },
  { "kind", "uint8", "Kind", base.DEC, names_of(KINDS) },
  { "query", "uint32", "Query" },
  { "epoch", "uint8", "Epoch" },
  { "ring", "uint16", "Ring" },
  { "payload", "bytes", "Payload" },
  { "mic", "bytes", "MIC (not verified)" },

  { "sender", "uint32", "Sender" },
  { "age", "int64", "Age (µs)" },
  { "plan_length", "uint16", "Plan's length" },
  { "offset", "uint16", "Offset" },

  { "host_query", "uint8", "Travels in query" },
  { "seconds", "uint32", "Seconds awake" },

  { "to", "uint16", "To" },
  { "from", "uint16", "From" },
  { "nonce", "uint16", "Nonce" },
  { "wants_cell", "bool", "Wants a cell" },
  { "receipt", "uint8", "Receipt", base.DEC, RECEIPTS },
  { "cell", "uint8", "Dedicated cell" },
  { "cost", "uint16", "Path's cost (16ths of a hop)" },
  { "ancestors", "bytes", "Ancestors' hashes" },
  { "queries", "uint8", "Hash of the queries" },
  { "clock", "uint32", "Sender's clock (µs, wrapped)" },
  { "wrapped_age", "uint32", "Age (µs, wrapped)" },
  { "flood_in", "int64", "Flood begins in (µs)" },
  { "listen_for", "int64", "Listen for (µs)" },
  { "rate", "uint8", "Sniff rate", base.DEC, RATES },
  { "lasting", "bool", "Query is lasting" },

  { "eighth", "uint8", "Eighth of the ring", base.DEC, nil, 0x07 },
  { "page", "uint16", "Page", base.DEC, nil, 0x0007 },
  { "more", "bool", "Another frame follows", 16, nil, 0x0001 },
  { "overflow", "bool", "Groups left out", 16, nil, 0x0002 },
  { "out_of_range", "bool", "Out of range", 16, nil, 0x0008 },
  { "degraded", "bool", "Degraded", 16, nil, 0x0010 },
  { "stamp", "uint16", "Stamp", base.DEC, nil, 0xffe0 },
  { "first_key", "uint32", "Least key" },

  { "label", "uint32", "Label", base.DEC, names_of(LABELS) },
  { "label.from", "uint32", "From" },
  { "label.to", "uint32", "To" },
  { "label.serial", "uint8", "Serial" },
  { "label.index", "uint8", "Piece" },
  { "label.count", "uint8", "Pieces" },
  { "label.cost", "uint16", "Cost (16ths of a frame)" },
  { "label.retry", "bool", "Retry" },
  { "label.round", "uint16", "Round" },
  { "label.last", "bool", "Last round" },

  { "plan", "bytes", "Plan" },
  { "plan.period", "int64", "Period (µs)" },
  { "plan.epochs", "uint32", "Epochs" },
  { "plan.slot", "int64", "Slot (µs)" },
  { "plan.guard", "int64", "Guard (µs)" },
  { "plan.hop", "int64", "Hop (µs)" },
  { "plan.lead", "int64", "Lead (µs)" },
  { "plan.repeats", "bool", "Ring 1 may repeat" },
  { "plan.frame_bytes", "uint8", "Frame bytes" },
  { "plan.seed", "uint32", "Seed" },
  { "plan.id_numbers", "uint16", "Id map's numbers" },
  { "plan.id_pilots", "uint16", "Id map's pilots" },
  { "plan.filter", "string", "Filter" },
  { "plan.extra", "string", "Extra" },
  { "plan.part", "string", "Part" },
  { "plan.routing", "string", "Routing" },
  { "plan.shared_slots", "uint16", "Shared slots" },
  { "plan.burst", "int64", "Air time for a message (µs)" },
}

for _, field in ipairs(FIELDS) do
  fields[field[1]] = ProtoField[field[2]]("motesql." .. field[1], table.unpack(field, 3, 6))
end
motesql.fields = fields

DissectorTable.get("wtap_encap"):add(wtap_encaps.USER0, motesql)
