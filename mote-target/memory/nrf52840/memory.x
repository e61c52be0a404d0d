/* An nRF52840 with no bootloader or SoftDevice. The last 180 pages of flash are the mote's storage. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 304K
  RAM : ORIGIN = 0x20000000, LENGTH = 256K
}
