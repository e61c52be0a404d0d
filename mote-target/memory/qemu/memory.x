/* An nRF51822, as on the micro:bit. The last page of flash is the mote's storage. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 255K
  RAM : ORIGIN = 0x20000000, LENGTH = 16K
}
