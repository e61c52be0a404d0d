/* An nRF51822, as on the micro:bit. The mote's storage follows this part of its flash. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 128K
  RAM : ORIGIN = 0x20000000, LENGTH = 16K
}
