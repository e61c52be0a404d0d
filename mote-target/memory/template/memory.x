/* From the chip's data sheet. These are the least that a mote needs. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 48K
  RAM : ORIGIN = 0x20000000, LENGTH = 6K
}
