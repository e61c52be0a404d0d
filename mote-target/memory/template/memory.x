/* From the chip's data sheet. These are the budget of a small mote. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 96K
  RAM : ORIGIN = 0x20000000, LENGTH = 12K
}
