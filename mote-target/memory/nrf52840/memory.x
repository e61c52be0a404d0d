/* An nRF52840 with no bootloader or SoftDevice. The last page of flash is the mote's storage. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 1020K
  RAM : ORIGIN = 0x20000000, LENGTH = 256K
}
